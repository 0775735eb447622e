#pragma once

#include <map>
#include <optional>

#include "common/base/units.hpp"
#include "server/prepare/mp4/sample.hpp"
#include "server/prepare/mp4/sample_entry.hpp"
#include "server/ts/frame.hpp"

namespace dmcast::server::prepare::mp4 {

/// A stretch of a track that is shown.
struct Edit {
  Duration shown_at{};
  MediaTime from = 0;
  std::optional<MediaTime> to;  ///< Absent if it runs to the track's end.

  bool operator==(const Edit&) const = default;
};

struct Track {
  enum class Kind { video, sound, chapters, other };

  Box box;
  std::uint64_t id = 0;
  Kind kind = Kind::other;
  std::int64_t timescale = 1;
  ts::Orientation orientation;
  std::vector<SampleEntry> entries;
  std::vector<Edit> edits;  ///< In the order of showing; at least one.
};

/// What a fragment's samples have unless it says otherwise.
struct SampleDefaults {
  std::uint64_t entry_number = 1;
  std::uint64_t length = 0;
  std::uint64_t size = 0;
  std::uint64_t flags = 0;
};

struct Movie {
  Box box;
  std::vector<Track> tracks;
  bool fragmented = false;
  std::map<std::uint64_t, SampleDefaults> defaults;  ///< By track id.
  bool cover_art = false;
};

/// Whether the file begins with one of the boxes that an MP4 begins with.
bool looks_like_mp4(FileView& file);

/// Nothing if the file is no MP4, or has no tracks in an uncompressed `moov`.
/// Throws BadInput if it is encrypted.
std::optional<Movie> read_movie(FileView& file);

}  // namespace dmcast::server::prepare::mp4
