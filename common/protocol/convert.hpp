#pragma once

#include "common/base/units.hpp"

namespace dmcast::protocol {

/// How far a file is changed beyond what a transport stream needs.
struct Convert {
  bool web = false;       ///< Into what every phone and browser plays. The limits hold only with this.
  BitRate video_bitrate;  ///< Zero for no limit.
  int height = 0;         ///< Likewise.

  bool operator==(const Convert&) const = default;
};

}  // namespace dmcast::protocol
