#include "server/prepare/spool.hpp"

#include <bit>

#include "common/base/error.hpp"

namespace dmcast::server::prepare {
namespace {

struct SpooledFrame {
  std::int64_t pts = 0;
  std::int64_t length = 0;
  std::uint32_t size = 0;
  std::uint32_t keyframe = 0;
};
using SpooledBytes = std::array<std::uint8_t, sizeof(SpooledFrame)>;

/// A player times joined frames by their lengths, so only those that follow without a gap may be joined.
bool can_join(const ts::Frame& joined, const ts::Frame& next) {
  return joined.length > 0s && std::chrono::abs(joined.pts + joined.length - next.pts) <= 2ms &&
         joined.length + next.length <= 120ms && joined.data.size() + next.data.size() <= 3000;
}

}  // namespace

Spool::Spool(ts::TrackFormat format, const std::filesystem::path& folder)
    : format_(std::move(format)),
      file_(folder, ts::is_video(format_.codec) ? BlockWriter::large_blocks : BlockWriter::small_blocks) {}

void Spool::add(const ts::Frame& frame) {
  if (ts::is_video(format_.codec)) reorder_.add(frame.pts);
  file_.write(std::bit_cast<SpooledBytes>(SpooledFrame{frame.pts.count(), frame.length.count(),
                                                       static_cast<std::uint32_t>(frame.data.size()),
                                                       frame.keyframe ? 1U : 0U}));
  file_.write(frame.data);
}

std::optional<ts::Frame> Spool::next() {
  std::optional<ts::Frame> frame = ahead_ ? std::exchange(ahead_, std::nullopt) : read_frame();
  if (!frame) return frame;
  while (!ts::is_video(format_.codec)) {
    ahead_ = read_frame();
    if (!ahead_ || !can_join(*frame, *ahead_)) break;
    ts::append(frame->data, ahead_->data);
    frame->length += ahead_->length;
  }
  frame->dts = clock_.next(frame->pts, reorder_.depth());
  frame->pts = std::max(frame->pts, frame->dts);
  return frame;
}

std::optional<ts::Frame> Spool::read_frame() {
  SpooledBytes bytes{};
  if (file_.read(bytes) == 0) return std::nullopt;
  const auto head = std::bit_cast<SpooledFrame>(bytes);
  ts::Frame frame{.pts = Duration(head.pts),
                  .length = Duration(head.length),
                  .keyframe = head.keyframe != 0,
                  .data = ts::ByteString(head.size)};
  if (file_.read(frame.data) != head.size) throw Failure("a scratch file was cut short");
  return frame;
}

}  // namespace dmcast::server::prepare
