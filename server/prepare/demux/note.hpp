#pragma once

#include <string>

namespace dmcast::server::prepare::demux {

/// Something that the user should know about how a file became a clip.
struct Note {
  bool warning = false;
  std::string text;

  bool operator==(const Note&) const = default;
};

}  // namespace dmcast::server::prepare::demux
