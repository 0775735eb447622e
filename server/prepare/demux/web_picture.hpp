#pragma once

#include <optional>

#include "common/protocol/convert.hpp"
#include "common/ts/frame.hpp"

/// What `convert: web` asks of a picture.
namespace dmcast::server::prepare::demux {

struct PictureSize {
  int width = 0;
  int height = 0;

  bool operator==(const PictureSize&) const = default;
};

/// The size itself if it is within the limits, or else the largest of its shape that is.
PictureSize fit_within(PictureSize size, const protocol::Convert& convert);

/// Watches an H.264 track that is being kept. Throws MustTranscode once it shows that it cannot be.
class WebPictureCheck {
 public:
  explicit WebPictureCheck(BitRate limit) : limit_(limit) {}

  /// Takes frames in decode order, of which only IDR frames are keyframes.
  void add(const ts::Frame& frame);
  void finish() const;

 private:
  void check_rate(const ts::Frame& frame);
  [[noreturn]] void refuse_rate() const;

  BitRate limit_;
  std::optional<Duration> first_;
  Duration last_keyframe_{};
  Duration end_{};
  double bits_ = 0;
  double backlog_ = 0;  ///< The bits that a link at the limit would still have to carry.
};

}  // namespace dmcast::server::prepare::demux
