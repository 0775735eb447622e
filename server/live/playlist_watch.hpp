#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "server/prepare/demux/pipeline.hpp"

namespace dmcast::server::live {

/// What matters here of an HLS playlist (RFC 8216).
struct Playlist {
  std::string variant;  ///< The first of the playlists that it lists, if it lists playlists.
  std::optional<std::uint64_t> next_segment;  ///< If it lists segments: the number after its last.
  Duration longest_segment{};
};
Playlist parse_playlist(std::string_view text);

/// Tells, while an HLS source gives nothing, whether its writer is silent too. A writer that restarts numbers
/// its segments from the start again, and hlsdemux then waits for the old number to come round.
class PlaylistWatch {
 public:
  enum class Verdict {
    unknown,  ///< The playlist cannot be read.
    waiting,  ///< Nothing new is being missed. Connecting again would only repeat the last segments.
    left_behind,
  };

  explicit PlaylistWatch(std::string url) : url_(std::move(url)) {}

  /// Moves the fetching of the playlist on, without waiting.
  Verdict look();

 private:
  /// One request for a playlist.
  struct Fetch {
    explicit Fetch(std::string wanted);
    /// Where the answer came from, after any redirection.
    std::string final_url() const;

    std::string url;
    bool is_variant = false;
    Duration began = monotonic_now();
    std::string text;  ///< Written by the pipeline until that is stopped.
    prepare::demux::Pipeline pipeline;
    GstElement* source;
  };

  void judge(const Playlist& playlist);

  std::string url_;
  std::optional<Fetch> fetch_;
  Duration next_look_{};
  std::optional<std::uint64_t> next_segment_;
  int changes_ = 0;
  Verdict verdict_ = Verdict::unknown;
};

}  // namespace dmcast::server::live
