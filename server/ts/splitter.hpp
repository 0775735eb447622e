#pragma once

#include "server/ts/pes.hpp"
#include "server/ts/tables.hpp"

namespace dmcast::server::ts {

/// Takes an MPEG transport or program stream apart into PES packets, with the timestamps exactly as written.
class Splitter {
 public:
  struct Listener {
    std::function<void(const ProgramMap::Stream&)> on_added;
    std::function<void(const ProgramMap::Stream&, const PesHeader&, ByteView body)> on_pes;
    std::function<void(Pid)> on_removed;
  };

  struct Findings {
    bool scrambled = false;
    bool truncated = false;
    std::size_t programs = 0;
  };

  virtual ~Splitter() = default;

  /// Takes bytes that are cut anywhere.
  virtual void add(ByteView bytes) = 0;
  virtual Findings finish() = 0;
};

}  // namespace dmcast::server::ts
