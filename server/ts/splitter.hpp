#pragma once

#include "server/ts/pes.hpp"
#include "server/ts/program.hpp"

namespace dmcast::server {

/// Takes one program of a transport stream apart into PES packets, with the timestamps exactly as written.
class Splitter {
 public:
  struct Listener {
    std::function<void(const ProgramMap::Stream&, const PesHeader&, ByteView body)> on_pes;
    /// The PMT no longer lists this stream.
    std::function<void(Pid)> on_removed;
  };

  struct Findings {
    bool scrambled = false;
    bool truncated = false;
    std::size_t programs = 0;
  };

  Splitter(std::size_t stride, Listener listener) : finder_(stride), listener_(std::move(listener)) {}

  void add(ByteView bytes);
  Findings finish();

 private:
  struct Gatherer {
    ProgramMap::Stream stream;
    ByteString pes;
    std::size_t expected_size = 0;
    ByteString last_body;
    std::uint8_t last_counter = 0;
  };

  void take(ByteView bytes);
  void begin();
  void follow_map();
  void gather(const TsPacket& packet);
  void deliver(Gatherer& gatherer);

  PacketFinder finder_;
  Listener listener_;
  ProgramFollower program_;
  /// A capture may begin anywhere, so packets wait here until the tables have come.
  ByteString early_;
  bool begun_ = false;
  std::map<Pid, Gatherer> gatherers_;
  Findings findings_;
};

}  // namespace dmcast::server
