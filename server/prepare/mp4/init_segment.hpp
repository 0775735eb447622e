#pragma once

#include "server/prepare/mp4/movie.hpp"

namespace dmcast::server::prepare::mp4 {

/// The header of a fragmented movie that has just this track, in just this one of its formats, and no
/// samples yet. It tells a demuxer all about the track, and its size does not depend on the track's length.
std::string init_segment(FileView& file, const Movie& movie, const Track& track, const SampleEntry& entry);

}  // namespace dmcast::server::prepare::mp4
