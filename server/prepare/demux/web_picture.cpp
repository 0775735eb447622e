#include "server/prepare/demux/web_picture.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/ts/h264_format.hpp"
#include "server/prepare/demux/frame_reader.hpp"

namespace dmcast::server::prepare::demux {
namespace {

/// HLS is cut at IDR frames. This lets x264's usual 250 frames pass, also at 23.976 a second.
constexpr Duration longest_idr_gap = 10500ms;
/// The most that H.264's level 5.2 has, which is as far as phones go.
constexpr double most_pixels = 4096 * 2304;
/// A burst above the limit may take this long to send.
constexpr Duration longest_burst = 3s;

void check_format(const ts::Frame& keyframe) {
  enum { baseline = 66, main = 77, high = 100 };
  const auto format = ts::H264Format::find(keyframe.data);
  if (!format) throw MustTranscode{"its headers are damaged"};
  if (!format->is_8_bit_420) throw MustTranscode{"phones play only 8-bit 4:2:0"};
  if (!format->progressive) throw MustTranscode{"it is interlaced"};
  if (format->profile != baseline && format->profile != main && format->profile != high)
    throw MustTranscode{"phones do not play its profile"};
}

}  // namespace

PictureSize fit_within(PictureSize size, const protocol::Convert& convert) {
  if (!convert.web || size.width <= 0 || size.height <= 0) return size;
  double factor = std::sqrt(most_pixels / size.width / size.height);
  if (convert.height > 0) factor = std::min(factor, static_cast<double>(convert.height) / size.height);
  if (factor >= 1) return size;
  const int height = std::max(2, static_cast<int>(std::lround(size.height * factor)) / 2 * 2);
  return {std::max(2, 2 * static_cast<int>(std::lround(0.5 * size.width * height / size.height))), height};
}

void WebPictureCheck::add(const ts::Frame& frame) {
  if (!first_) first_ = last_keyframe_ = end_ = frame.pts;
  if (frame.pts - last_keyframe_ > longest_idr_gap) throw MustTranscode{"its IDR frames are over 10s apart"};
  if (frame.keyframe) {
    last_keyframe_ = frame.pts;
    check_format(frame);
  }
  if (limit_.per_second > 0) check_rate(frame);
}

void WebPictureCheck::check_rate(const ts::Frame& frame) {
  const auto rate = static_cast<double>(limit_.per_second);
  const double bits = 8.0 * static_cast<double>(frame.data.size());
  const Duration end = std::max(end_, frame.pts + frame.length);
  backlog_ = std::max(0.0, backlog_ - rate * to_seconds(end - end_)) + bits;
  bits_ += bits;
  end_ = end;
  if (backlog_ > rate * to_seconds(longest_burst)) refuse_rate();
}

void WebPictureCheck::finish() const {
  constexpr double tolerance = 1.05;  // an encoder that was asked for the same rate may overshoot it
  if (first_ && bits_ > tolerance * static_cast<double>(limit_.per_second) * to_seconds(end_ - *first_) &&
      limit_.per_second > 0)
    refuse_rate();
}

void WebPictureCheck::refuse_rate() const {
  throw MustTranscode{fmt::format("its bitrate is above {}", to_string(limit_))};
}

}  // namespace dmcast::server::prepare::demux
