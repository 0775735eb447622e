#pragma once

#include <optional>

#include "common/base/units.hpp"
#include "server/prepare/avi/riff.hpp"

namespace dmcast::server::prepare::avi {

/// AVI has no timestamps. A track's time is the count of the units that its chunks have held so far.
struct Track {
  enum class Kind { video, sound, subtitles, other };

  Kind kind = Kind::other;
  /// A unit is a byte, or a block of `block_size` bytes or part of one, or else a whole chunk.
  bool counts_bytes = false;
  std::uint64_t block_size = 0;
  double unit_seconds = 0;
  Duration start{};

  std::string compression;  ///< The codec: four letters for video, and a number for sound.
  std::string extra;        ///< What follows the fixed part of a video's format.
  bool bottom_up = false;   ///< Uncompressed pictures with their last row first.
  /// The beginning of an AVI file that has just this track, for a demuxer to tell its format from.
  std::string header;

  std::uint64_t units_in(std::uint64_t chunk_size) const;
  Duration time_at(std::uint64_t units) const;
};

struct Header {
  std::vector<Track> tracks;
  std::uint64_t end = 0;

  /// The track that a chunk is a frame of, if any.
  std::optional<std::size_t> track_of(const Chunk& chunk) const;
};

/// Nothing if the file is no AVI, has no tracks, or has uncompressed pictures that need a palette.
std::optional<Header> read_header(FileView& file);

}  // namespace dmcast::server::prepare::avi
