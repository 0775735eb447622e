#pragma once

#include "common/protocol/clip_details.hpp"
#include "server/describe/cues.hpp"
#include "server/prepare/demux/input.hpp"

namespace dmcast::server::describe {

struct Subtitles {
  std::string name;  ///< For the log, such as "subtitle track 3 (subrip)".
  protocol::SubtitleTrack labels;
  std::vector<Cue> cues;  ///< Timed from the source's time 0.
  std::string left_out_because;
};

/// All subtitle tracks of a container. It is read through only if one of them is text.
std::vector<Subtitles> read_subtitle_tracks(prepare::demux::Input& input,
                                            const prepare::demux::OnWait& on_wait);

/// A file beside the video.
Subtitles read_subtitle_file(const std::filesystem::path& video, const std::filesystem::path& file);

}  // namespace dmcast::server::describe
