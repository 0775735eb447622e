#pragma once

#include "common/ts/muxer.hpp"
#include "common/ts/timing.hpp"

namespace dmcast::ts {

/// Writes the frames of a live source as TS packets, each frame as soon as it comes.
class LiveMuxer {
 public:
  /// The first frames wait this long for the source's other tracks to show themselves, or until
  /// twice as much has arrived.
  static constexpr Duration gathering = 300ms;

  /// `on_new_program` comes before the packets of a stream that starts over with other tracks.
  LiveMuxer(std::function<void(ByteView packet)> on_packet, std::function<void()> on_new_program)
      : on_packet_(std::move(on_packet)), on_new_program_(std::move(on_new_program)) {}

  /// Frame::track is any number that tells the tracks apart.
  void add(const TrackFormat& format, Frame frame, Duration now);

 private:
  struct Track {
    TrackFormat format;
    std::optional<std::size_t> place;  ///< in the program being written
    Splicer::Track timeline;
    ReorderMeter reorder;
    DecodeClock clock;
  };

  void write(Frame frame);
  bool may_begin_with(const Frame& frame) const;
  void begin_program();

  std::function<void(ByteView)> on_packet_;
  std::function<void()> on_new_program_;
  std::map<std::size_t, Track> tracks_;
  Splicer splicer_;
  std::optional<Duration> first_at_;
  std::vector<Frame> waiting_;
  std::optional<Muxer> muxer_;
  std::size_t muxed_tracks_ = 0;
  Duration time_{};
};

}  // namespace dmcast::ts
