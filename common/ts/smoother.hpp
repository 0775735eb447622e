#pragma once

#include <deque>

#include "common/protocol/clip_info.hpp"
#include "common/ts/muxer.hpp"

namespace dmcast::ts {

/// Chooses when each frame is sent, at the lowest rate that has every frame in sight arrive in time.
/// A keyframe is thereby spread over up to `max_lead - min_lead` rather than sent in one frame's time.
class Smoother {
 public:
  /// A frame is sent no earlier than `max_lead` before its decode time, and whole by `min_lead` before it.
  static constexpr Duration max_lead = 600ms;
  static constexpr Duration min_lead = max_lead - protocol::latest_due;

  using Output = std::function<void(const Frame&, Slot)>;
  explicit Smoother(Output output) : output_(std::move(output)) {}

  /// Frames leave in the order given. `needed` is the decode time or earlier, and never decreases.
  void add(Frame frame, Duration needed);
  void finish();

 private:
  struct Waiting {
    Frame frame;
    Duration needed{};
    double cost = 0;  ///< in TS packets
  };

  void send_first();

  Output output_;
  std::deque<Waiting> waiting_;
  Duration busy_until_ = -forever;
};

}  // namespace dmcast::ts
