#include "server/prepare/demux/picture_tags.hpp"

extern "C" {
#include <libavutil/display.h>
}

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/base/copy_bytes.hpp"

namespace dmcast::server::prepare::demux {
namespace {

const std::int32_t* display_matrix(const AVStream& stream) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 31, 100)
  const AVPacketSideData* found = av_packet_side_data_get(
      stream.codecpar->coded_side_data, stream.codecpar->nb_coded_side_data, AV_PKT_DATA_DISPLAYMATRIX);
  return found != nullptr ? reinterpret_cast<const std::int32_t*>(found->data) : nullptr;
#else
  return reinterpret_cast<const std::int32_t*>(
      av_stream_get_side_data(&stream, AV_PKT_DATA_DISPLAYMATRIX, nullptr));
#endif
}

/// MPEG-2 names the whole picture's shape, from a short list. Any other number stands for square pixels.
std::optional<AVRational> mpeg2_shape(const AVCodecParameters& picture, AVRational pixel_aspect) {
  if (is_same_aspect(pixel_aspect, {1, 1})) return AVRational{1, 1};
  for (const AVRational shape : {AVRational{4, 3}, {16, 9}, {221, 100}}) {
    if (is_same_aspect(shape, av_mul_q(pixel_aspect, {picture.width, picture.height}))) return shape;
  }
  return std::nullopt;
}

}  // namespace

AVColorSpace PictureTags::matrix_at(int width, int height) const {
  if (matrix == AVCOL_SPC_BT470BG) return AVCOL_SPC_SMPTE170M;
  if (matrix != AVCOL_SPC_UNSPECIFIED && matrix != AVCOL_SPC_RESERVED && matrix != AVCOL_SPC_RGB)
    return matrix;
  return width >= 1280 || height > 576 ? AVCOL_SPC_BT709 : AVCOL_SPC_SMPTE170M;
}

PictureTags tags_of(const AVCodecParameters& parameters) {
  return {parameters.sample_aspect_ratio, parameters.color_range, parameters.color_primaries,
          parameters.color_trc, parameters.color_space};
}

PictureTags tags_of(const AVFrame& frame) {
  return {frame.sample_aspect_ratio, frame.color_range, frame.color_primaries, frame.color_trc,
          frame.colorspace};
}

void set_colours(AVCodecParameters& parameters, const PictureTags& tags) {
  parameters.color_range = tags.range;
  parameters.color_primaries = tags.primaries;
  parameters.color_trc = tags.transfer;
  parameters.color_space = tags.matrix;
}

bool is_same_aspect(AVRational one, AVRational other) {
  const auto value = [](AVRational ratio) { return ratio.num > 0 && ratio.den > 0 ? av_q2d(ratio) : 1; };
  return std::abs(value(one) / value(other) - 1) < 0.005;
}

bool looks_same(const PictureTags& one, const PictureTags& other, int width, int height) {
  // The primaries and transfer curves of standard and high definition differ too little to see.
  const auto unusual = [](const PictureTags& tags) {
    const bool wide = tags.primaries >= AVCOL_PRI_FILM && tags.primaries != AVCOL_PRI_EBU3213;
    const bool curved = tags.transfer >= AVCOL_TRC_LINEAR && tags.transfer <= AVCOL_TRC_LOG_SQRT;
    return std::pair(wide ? tags.primaries : AVCOL_PRI_BT709,
                     tags.is_hdr() || curved ? tags.transfer : AVCOL_TRC_BT709);
  };
  return is_same_aspect(one.pixel_aspect, other.pixel_aspect) &&
         one.is_full_range() == other.is_full_range() &&
         one.matrix_at(width, height) == other.matrix_at(width, height) && unusual(one) == unusual(other);
}

PictureTags combine(const PictureTags& container, PictureTags picture) {
  if (container.pixel_aspect.num > 0) picture.pixel_aspect = container.pixel_aspect;
  // Several decoders report the limited range for a picture that says nothing.
  const bool says_nothing = picture.matrix == AVCOL_SPC_UNSPECIFIED && !picture.is_full_range();
  if (picture.range == AVCOL_RANGE_UNSPECIFIED || (says_nothing && container.is_full_range()))
    picture.range = container.range;
  if (picture.primaries == AVCOL_PRI_UNSPECIFIED || picture.primaries == AVCOL_PRI_RESERVED0)
    picture.primaries = container.primaries;
  if (picture.transfer == AVCOL_TRC_UNSPECIFIED || picture.transfer == AVCOL_TRC_RESERVED0)
    picture.transfer = container.transfer;
  if (picture.matrix == AVCOL_SPC_UNSPECIFIED && container.matrix != AVCOL_SPC_RGB)
    picture.matrix = container.matrix;
  return picture;
}

std::string turning_filters(const AVStream& stream) {
  const std::int32_t* matrix = display_matrix(stream);
  const double counterclockwise = matrix != nullptr ? av_display_rotation_get(matrix) : NAN;
  if (matrix == nullptr || std::isnan(counterclockwise)) return "";
  switch (const long degrees = (360 - std::lround(counterclockwise)) % 360) {
    case 0: return matrix[4] < 0 ? ",vflip" : "";
    case 90: return matrix[3] > 0 ? ",transpose=cclock_flip" : ",transpose=clock";
    case 180: return matrix[4] < 0 ? ",hflip,vflip" : ",hflip";
    case 270: return matrix[3] < 0 ? ",transpose=clock_flip" : ",transpose=cclock";
    default: return fmt::format(",rotate={}*PI/180", degrees);
  }
}

bool TagWriter::can_write(const AVCodecParameters& picture, const PictureTags& tags) {
  if (picture.codec_id != AV_CODEC_ID_MPEG2VIDEO)
    return picture.codec_id == AV_CODEC_ID_H264 || picture.codec_id == AV_CODEC_ID_HEVC;
  return !tags.is_full_range() && mpeg2_shape(picture, tags.pixel_aspect);
}

TagWriter::TagWriter(const AVCodecParameters& picture, const PictureTags& tags) {
  std::string text = fmt::format("colour_primaries={}:transfer_characteristics={}:matrix_coefficients={}",
                                 +tags.primaries, +tags.transfer, +tags.matrix);
  const AVRational aspect = tags.pixel_aspect;
  if (picture.codec_id == AV_CODEC_ID_MPEG2VIDEO) {
    const AVRational shape = mpeg2_shape(picture, aspect).value_or(AVRational{1, 1});
    text = fmt::format("mpeg2_metadata={}:display_aspect_ratio={}/{}", text, shape.num, shape.den);
  } else {
    text = fmt::format("{}_metadata={}:sample_aspect_ratio={}/{}:video_full_range_flag={:d}",
                       avcodec_get_name(picture.codec_id), text, aspect.num, std::max(aspect.den, 1),
                       tags.is_full_range());
  }
  AVBSFContext* filter = nullptr;
  check(av_bsf_list_parse_str(text.c_str(), &filter), "set up " + text);
  filter_.reset(filter);
  filter->par_in->codec_id = picture.codec_id;
  check(av_bsf_init(filter), "set up " + text);
}

bool TagWriter::rewrite(ts::ByteString& keyframe) {
  const Owned<AVPacket> packet(av_packet_alloc());
  check(av_new_packet(packet.get(), static_cast<int>(keyframe.size())), "hold a picture");
  copy_bytes(keyframe, packet->data);
  if (av_bsf_send_packet(filter_.get(), packet.get()) < 0 ||
      av_bsf_receive_packet(filter_.get(), packet.get()) < 0)
    return false;
  keyframe.assign(packet->data, packet->data + packet->size);
  return true;
}

}  // namespace dmcast::server::prepare::demux
