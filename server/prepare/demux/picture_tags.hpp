#pragma once

#include "common/ts/frame.hpp"
#include "server/prepare/demux/libav.hpp"

/// What a player needs to know to show a picture's samples: their shape, their colours and which way is up.
namespace dmcast::server::prepare::demux {

struct PictureTags {
  AVRational pixel_aspect{0, 1};  ///< 0 if it is not stated.
  AVColorRange range = AVCOL_RANGE_UNSPECIFIED;
  AVColorPrimaries primaries = AVCOL_PRI_UNSPECIFIED;
  AVColorTransferCharacteristic transfer = AVCOL_TRC_UNSPECIFIED;
  AVColorSpace matrix = AVCOL_SPC_UNSPECIFIED;

  bool is_hdr() const { return transfer == AVCOL_TRC_SMPTE2084 || transfer == AVCOL_TRC_ARIB_STD_B67; }
  bool is_full_range() const { return range == AVCOL_RANGE_JPEG; }
  /// The matrix that players use for a picture of this size. BT.601 has two numbers, of which this gives one.
  AVColorSpace matrix_at(int width, int height) const;
};

PictureTags tags_of(const AVCodecParameters& parameters);
PictureTags tags_of(const AVFrame& frame);
void set_colours(AVCodecParameters& parameters, const PictureTags& tags);

/// Within a container's rounding. What is not stated is square.
bool is_same_aspect(AVRational one, AVRational other);
/// Whether a picture of this size looks the same under both.
bool looks_same(const PictureTags& one, const PictureTags& other, int width, int height);
/// As players combine them: the container's shape, and its colours where the picture states none.
PictureTags combine(const PictureTags& container, PictureTags picture);

/// The filters that turn a stream's picture upright, each after a comma. Empty if it is upright.
std::string turning_filters(const AVStream& stream);

/// Writes tags into the headers of a picture that is not transcoded.
class TagWriter {
 public:
  /// Whether those headers can say all that these tags do.
  static bool can_write(const AVCodecParameters& picture, const PictureTags& tags);

  TagWriter(const AVCodecParameters& picture, const PictureTags& tags);
  /// Takes a keyframe with its parameter sets. False if they cannot be understood.
  bool rewrite(ts::ByteString& keyframe);

 private:
  Owned<AVBSFContext> filter_;
};

}  // namespace dmcast::server::prepare::demux
