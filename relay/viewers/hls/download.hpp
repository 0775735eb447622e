#pragma once

#include "common/io/http.hpp"
#include "common/ts/track_filter.hpp"
#include "relay/viewers/hls/viewer.hpp"

namespace dmcast::relay::viewers::hls {

/// One segment on its way to a player. What is at hand goes as fast as the player reads, and the rest as it
/// comes.
class Download final : public io::HttpBody {
 public:
  /// `needs_lead` is what Viewer::begin_download() has said. Without a filter the packets are written
  /// straight from where they lie.
  Download(io::Loop& loop, std::shared_ptr<Viewer> viewer, Viewer::Track& track, const Segment& segment,
           bool needs_lead, std::optional<ts::TrackFilter> filter);

  void resume(Writer& writer) override;

 private:
  enum class Step { wrote, starved, held_back, ended };

  Step step();
  /// Finds the packet to go on with, if it is not the very next.
  bool find_place();
  /// How far it may go yet.
  Duration allowed_until(const protocol::Packet& next);
  void load_ahead();
  void write(std::span<const protocol::Packet> packets);
  void wait(Step step);

  std::shared_ptr<Viewer> viewer_;
  engine::SupplyPtr supply_;
  Viewer::Track& track_;
  Segment segment_;
  std::optional<ts::TrackFilter> filter_;
  bool needs_lead_;
  Writer* writer_ = nullptr;
  std::optional<protocol::PacketNumber> next_;
  Duration position_;
  std::shared_ptr<void> loaded_;
  std::optional<protocol::SegmentNumber> loaded_from_;
  ClusterTime asked_at_;
  ClusterTime progress_at_;
  ClusterTime written_at_;
  io::Timer timer_;
};

}  // namespace dmcast::relay::viewers::hls
