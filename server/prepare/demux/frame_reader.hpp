#pragma once

#include <functional>

#include "server/prepare/demux/gst.hpp"
#include "server/ts/framing.hpp"
#include "server/ts/timing.hpp"
#include "server/ts/video.hpp"

namespace dmcast::server::prepare::demux {

/// Thrown when a track that was being kept turns out not to play right that way.
struct MustTranscode {
  std::string reason;
};

/// Turns one track's buffers into frames on the timeline that a player would show.
class FrameReader {
 public:
  using Output = std::function<void(ts::Frame)>;

  /// `transcoded` says that the buffers come from our own encoder.
  FrameReader(ts::Codec codec, bool transcoded, Output output);

  /// Both throw MustTranscode.
  void take(GstEvent* event);
  void take(GstBuffer* buffer);

 private:
  void take_caps(const GstCaps* caps);
  void take_picture(GstBuffer* buffer, protocol::ByteView bytes);
  void take_sound(GstBuffer* buffer, protocol::ByteView bytes);
  Duration picture_time(GstBuffer* buffer, const ts::Picture& picture);
  bool is_shown(GstBuffer* buffer, Duration pts, Duration length);
  std::optional<Duration> running_time(GstClockTime time) const;
  void release_held();

  ts::Codec codec_;
  bool transcoded_;
  Output output_;
  GstSegment segment_{};
  bool started_ = false;
  Duration next_time_{};

  std::optional<ts::RawAac> raw_aac_;

  ts::VideoScanner scanner_;
  std::optional<ts::LengthPrefixed> length_prefixed_;
  Duration frame_length_{};
  bool interlaced_ = false;
  bool reordered_ = false;
  bool times_guessed_ = false;
  bool hidden_since_keyframe_ = false;
  ts::DisplayClock display_clock_;
  std::optional<ts::Frame> held_;  ///< A picture whose second field may follow.
};

}  // namespace dmcast::server::prepare::demux
