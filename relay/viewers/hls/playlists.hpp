#pragma once

#include "relay/viewers/hls/segment_list.hpp"

namespace dmcast::relay::viewers::hls {

/// The names of a viewer's tracks in its URLs. A clip with one sound has just `all`, which needs no
/// filtering.
namespace track {
inline constexpr std::string_view all = "all";
inline constexpr std::string_view picture = "picture";
inline constexpr std::string_view sound = "sound-";          ///< And its PID.
inline constexpr std::string_view subtitles = "subtitles-";  ///< And its place among the clip's.
}  // namespace track

inline constexpr std::string_view playlist_file = "list.m3u8";
inline constexpr std::string_view subtitle_file = "text.vtt";

/// `folder` is the URL under which the tracks lie. Players begin at `start`.
std::string master_playlist(const protocol::ClipEntry& clip, const SegmentList& list,
                            const std::string& folder, Duration start = {});
/// The same for every track and viewer, since its URLs are relative.
std::string stored_playlist(const SegmentList& list);
/// The segments from `first` up to `end`.
std::string live_playlist(const SegmentList& list, std::uint64_t first, std::uint64_t end);
std::string subtitle_playlist(Duration length);
/// Ties the times in a WebVTT file to the clip's.
std::string with_timestamp_map(std::string_view text, std::int64_t first_timestamp);

}  // namespace dmcast::relay::viewers::hls
