#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/base/units.hpp"

/// Subtitles, from the forms that people have to plain WebVTT. All text is UTF-8 with LF line ends.
namespace dmcast::server::describe {

struct Cue {
  Duration start{};
  Duration end{};
  std::string text;  ///< As WebVTT has it. Its only tags are <i>, <b> and <u>, and no line is empty.

  bool operator==(const Cue&) const = default;
};

/// A cue's text, from that of a SubRip or WebVTT cue, or from that of an ASS event.
std::string cue_text_of_html(std::string_view text);
std::string cue_text_of_ass(std::string_view text);

/// Reads SubRip, WebVTT, ASS or SSA, whichever it is. What makes no sense is passed over.
std::vector<Cue> parse_subtitles(std::string_view text);

/// Sorts the cues, and leaves out those that would never be seen. Empty if that leaves none.
std::string to_webvtt(std::vector<Cue> cues);

}  // namespace dmcast::server::describe
