#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/units.hpp"

namespace dmcast::server {

/// What matters here of an HLS playlist (RFC 8216).
struct Playlist {
  std::string variant;  ///< The first of the playlists that it lists, if it lists playlists.
  std::optional<std::uint64_t> next_segment;  ///< If it lists segments: the number after its last.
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

  /// Fetches the playlist if that is due, which may take a second or two.
  Verdict look();

 private:
  std::string url_;
  Duration next_look_{};
  std::optional<std::uint64_t> next_segment_;
  int changes_ = 0;
  Verdict verdict_ = Verdict::unknown;
};

}  // namespace dmcast::server
