#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace dmcast::protocol {

/// A small file that belongs to a clip, such as its poster, is an attachment. It is named by its content, so
/// a node may keep it for ever.
using AttachmentId = std::string;

AttachmentId attachment_id(std::string_view content);
bool is_attachment_id(std::string_view text);
inline constexpr std::size_t max_attachment_size = 4 << 20;

struct SoundTrack {
  std::uint16_t pid = 0;
  std::string codec;     ///< As in RFC 6381, such as "mp4a.40.2".
  std::string language;  ///< As in RFC 5646, or empty.
  int channels = 0;
  bool describes_picture = false;

  bool operator==(const SoundTrack&) const = default;
};

struct SubtitleTrack {
  /// WebVTT in UTF-8, with no X-TIMESTAMP-MAP. Its time 0 is ClipDetails::first_timestamp.
  AttachmentId text;
  std::string language;  ///< As in RFC 5646, or empty.
  std::string title;
  bool is_default = false;
  bool forced = false;
  bool hearing_impaired = false;

  bool operator==(const SubtitleTrack&) const = default;
};

/// What viewers and their players are told of a clip. Any of it may be missing.
struct ClipDetails {
  std::string title;
  int year = 0;
  std::string series;
  int season = 0;
  int episode = 0;
  AttachmentId poster;  ///< A JPEG.

  /// For IPTV players.
  std::string group;
  std::string logo;  ///< A URL.
  std::string guide_id;

  /// The rest is for stored clips.
  std::string video_codec;  ///< As in RFC 6381, such as "avc1.640028". Empty if there is no picture.
  int width = 0;            ///< As it is shown.
  int height = 0;
  /// The PTS, at 90 kHz, at which the source's time 0 is shown.
  std::int64_t first_timestamp = 0;
  std::int64_t peak_bit_rate = 0;  ///< Of the TS, over any 2 s or more.
  std::vector<SoundTrack> sounds;  ///< In the order of the PMT.
  std::vector<SubtitleTrack> subtitles;

  bool operator==(const ClipDetails&) const = default;
};

}  // namespace dmcast::protocol
