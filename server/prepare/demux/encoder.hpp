#pragma once

#include "common/protocol/convert.hpp"
#include "server/prepare/demux/frame_reader.hpp"

namespace dmcast::server::prepare::demux {

/// Takes decoded frames of any format, which may change as they go, and gives packets that a TS can carry.
class Encoder {
 public:
  explicit Encoder(FrameReader& output) : output_(output) {}
  virtual ~Encoder() = default;

  /// The frame's `pts` is in microseconds, if it is known.
  virtual void take(AVFrame& frame) = 0;
  virtual void finish() = 0;

 protected:
  /// Makes `codec_`, which is then set up and started.
  AVCodecContext& create(const char* name);
  void start(const Dictionary::Values& options);
  /// Null drains the codec.
  void encode(const AVFrame* frame);

  Owned<AVCodecContext> codec_;

 private:
  FrameReader& output_;
};

/// Upright, progressive, 8-bit 4:2:0 H.264 that looks as the source does. `turning` is from turning_filters.
std::unique_ptr<Encoder> make_video_encoder(FrameReader& output, const PictureTags& stated,
                                            std::string turning, Duration frame_length, bool live,
                                            const protocol::Convert& convert);

/// Thrown by a sound encoder that meets more channels than it has.
struct MoreChannels {
  int channels = 0;
};
/// AAC, with each of the source's channels in its place or the nearest, and as loud. One that
/// `mixes_down` takes any number of channels.
std::unique_ptr<Encoder> make_audio_encoder(FrameReader& output, int channels, bool mixes_down);

/// Decodes a track's packets for an encoder. The codec may change partway.
class Decoder {
 public:
  Decoder(std::unique_ptr<Encoder> encoder, bool live) : encoder_(std::move(encoder)), live_(live) {}

  void take(const AVCodecParameters& parameters, const AVPacket& packet);
  void finish();
  /// Whether a packet was refused between others that were not.
  bool met_damage() const { return met_damage_; }

 private:
  void decode(const AVPacket* packet);

  std::unique_ptr<Encoder> encoder_;
  bool live_;
  AVCodecID id_ = AV_CODEC_ID_NONE;
  Owned<AVCodecContext> codec_;  ///< Null if it cannot be opened.
  Owned<AVFrame> frame_{av_frame_alloc()};
  bool decoded_any_ = false;
  bool refused_ = false;
  bool met_damage_ = false;
};

}  // namespace dmcast::server::prepare::demux
