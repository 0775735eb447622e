#pragma once

#include <optional>

#include "common/ts/frame.hpp"

namespace dmcast::ts {

/// What an H.264 sequence parameter set says that a decoder must be able to do.
struct H264Format {
  /// From the first such set among units in start-code form.
  static std::optional<H264Format> find(ByteView units);

  /// As in RFC 6381, such as "avc1.640028".
  std::string codec_name() const;

  unsigned profile = 0;
  unsigned constraints = 0;
  unsigned level = 0;
  bool is_8_bit_420 = true;
  bool progressive = true;
};

}  // namespace dmcast::ts
