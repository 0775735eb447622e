#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/ts/frame.hpp"

/// HLS playlists (RFC 8216). Each function takes the playlist's own URL, from which the others in it count.
namespace dmcast::server::live {

/// A file, or a part of one.
struct Resource {
  std::string url;
  std::uint64_t offset = 0;
  std::optional<std::uint64_t> size;
  std::string key_url;  ///< Of its AES-128 key, if it is encrypted.
  std::array<std::uint8_t, 16> iv{};

  bool operator==(const Resource&) const = default;
};

struct Segment {
  Resource media;
  std::optional<Resource> header;  ///< What has to be read before it.
  bool discontinuity = false;
};

struct MediaPlaylist {
  std::uint64_t first_number = 0;
  std::vector<Segment> segments;
  Duration longest_segment{};
  bool ended = false;

  std::uint64_t end_number() const { return first_number + segments.size(); }
};

/// Throws BadInput if it is no playlist, or is encrypted in a way that cannot be undone.
MediaPlaylist parse_media_playlist(std::string_view text, const std::string& url);

/// A media playlist that is part of what a viewer gets.
struct Rendition {
  std::string url;
  bool gives_picture = true;
  bool gives_sound = true;
  std::optional<ts::TrackFormat> labels;  ///< For its sound: the language, the marks and the precedence.
};

struct Selection {
  std::vector<Rendition> renditions;  ///< The best variant, and then each sound that goes with it.
  bool has_subtitles = false;
};

/// A media playlist is its own one rendition.
Selection select_renditions(std::string_view text, const std::string& url);

std::string resolve_url(const std::string& base, std::string_view reference);

}  // namespace dmcast::server::live
