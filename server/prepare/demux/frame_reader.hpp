#pragma once

#include <functional>

#include "common/ts/framing.hpp"
#include "common/ts/timing.hpp"
#include "common/ts/video.hpp"
#include "server/prepare/demux/picture_tags.hpp"

namespace dmcast::server::prepare::demux {

/// Thrown when a track turns out to be one that cannot be kept.
struct MustTranscode {
  std::string reason;
};

/// Turns one track's packets into the frames that a transport stream carries, from its first keyframe on.
class FrameReader {
 public:
  using Output = std::function<void(ts::Frame)>;

  struct Options {
    ts::Codec codec = ts::Codec::h264;
    Duration frame_length = 40ms;  ///< For pictures that state none.
    Duration start{};              ///< Of the part that is shown.
    bool interlaced = false;
    bool web = false;  ///< Only IDR frames are keyframes, and AAC must be of the kind that browsers play.
    std::optional<TagWriter> tag_writer;
  };

  FrameReader(Options options, Output output);

  /// Takes the record in which a container keeps the parameter sets, or the layout of AAC.
  void configure(protocol::ByteView record);
  /// Times are in microseconds.
  void take(const AVPacket& packet);
  void finish();

 private:
  void take_picture(const AVPacket& packet, protocol::ByteView bytes);
  void take_sound(const AVPacket& packet, protocol::ByteView bytes);
  Duration picture_time(const AVPacket& packet, const ts::Picture& picture);

  Options options_;
  Output output_;
  ts::VideoScanner scanner_;
  std::optional<ts::LengthPrefixed> length_prefixed_;
  std::optional<ts::RawAac> raw_aac_;
  ts::DisplayClock display_clock_;
  std::optional<ts::Frame> held_;  ///< A field, whose second may follow without a time.
  Duration next_time_{};
  bool started_ = false;
  bool hidden_since_keyframe_ = false;
  bool reordered_ = false;
  bool times_guessed_ = false;
};

}  // namespace dmcast::server::prepare::demux
