#pragma once

#include "common/io/tcp_socket.hpp"
#include "relay/engine/clip_supply.hpp"

namespace dmcast::relay::viewers::access {

/// The clips that a relay has been told to hold and has whole on its disk, which the kernel can send from
/// there.
class HeldFiles {
 public:
  /// How long a viewer waits for a check before it is served in another way.
  static constexpr Duration disk_patience = 1s;

  virtual ~HeldFiles() = default;

  virtual bool has_file(const engine::ClipSupply& supply) const = 0;
  /// From one keyframe up to another, or to `forever`. What it gives is counted as sent. Nothing if that
  /// stretch is still to be read and checked, which it then begins.
  virtual std::optional<io::FileRanges> take_ranges(engine::ClipSupply& supply, Duration from,
                                                    Duration until) = 0;
  /// Likewise the clip's bytes from `first` up to `end`, or the first megabytes of them.
  virtual std::optional<io::FileRanges> take_bytes(engine::ClipSupply& supply, std::uint64_t first,
                                                   std::uint64_t end) = 0;
  /// Calls back once that is done, which a failing disk may never be.
  virtual void after_checks(io::Callback done) = 0;
};

}  // namespace dmcast::relay::viewers::access
