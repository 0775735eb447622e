#pragma once

#include "server/prepare/demux/input.hpp"

namespace dmcast::server::describe {

struct Poster {
  std::string jpeg;
  double contrast = 0;  ///< How far its brightness typically is from its mean, out of 255.
};

/// A small JPEG of the first picture that the stream gives. Throws Failure if it gives none.
Poster poster_from(prepare::demux::Input& input, const AVStream& stream);

}  // namespace dmcast::server::describe
