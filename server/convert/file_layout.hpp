#pragma once

#include <cstdint>
#include <filesystem>
#include <set>

namespace dmcast::server {

/// What the outer structure of a file tells, and GStreamer's demuxers do not.
struct FileLayout {
  /// The structure runs on past the file's end.
  bool cut_short = false;
  /// It begins like a transport stream, which is read straight through.
  bool sequential = false;
  /// Where an MP4 states the length of the whole movie.
  std::uint64_t movie_length_at = 0;
  std::uint64_t movie_length_size = 0;
  /// The ids of an MP4's tracks that have no edit list.
  std::set<unsigned long> unedited_tracks;
};

FileLayout read_layout(const std::filesystem::path& file);

}  // namespace dmcast::server
