// What the server reads in a library: subtitles, names, H.264's headers, and its own summaries.

#include "common/ts/h264_format.hpp"
#include "config/text.hpp"
#include "server/catalog/cache/summary.hpp"
#include "server/describe/cues.hpp"
#include "server/describe/text_encoding.hpp"
#include "server/describe/titles.hpp"
#include "server/prepare/demux/language.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

void expect_harmless(std::string_view text) {
  for (std::size_t at = text.find('<'); at != std::string_view::npos; at = text.find('<', at + 1)) {
    const std::string_view tag = text.substr(at + (text.substr(at).starts_with("</") ? 2 : 1), 2);
    expect(tag == "i>" || tag == "b>" || tag == "u>", "the only tags are those of plain styles");
  }
  expect(text.find("\n\n") == std::string_view::npos && text.find("-->") == std::string_view::npos,
         "a cue's text cannot begin another cue");
}

void fuzz_subtitles(std::string_view input) {
  const std::vector<server::describe::Cue> cues =
      server::describe::parse_subtitles(server::describe::to_utf8(input));
  for (const server::describe::Cue& cue : cues) expect_harmless(cue.text);
  const std::string webvtt = server::describe::to_webvtt(cues);
  expect(config::is_utf8(webvtt), "the result is UTF-8");
  expect(std::ranges::is_sorted(server::describe::parse_subtitles(webvtt), {}, &server::describe::Cue::start),
         "its cues are in order");
}

Seeds subtitle_seeds() {
  return {
      "1\r\n00:00:01,000 --> 00:00:02,000\r\n{\\an8}<i>D\xe9j\xe0</i> <font color=red>&amp;&#x41;\r\n",
      "WEBVTT\n\nNOTE a\n\n00:01.000 --> 00:02.000 line:0\n<v A>b<00:01.500><br>c\n",
      "[Events]\nFormat: Start, End, Text\nDialogue: 0:00:01.00,0:00:02.00,{\\i1\\p1}m 0{\\r\\p0}a\\Nb\\h\n"};
}

void fuzz_names(std::string_view input) {
  const std::string name = server::describe::name_to_utf8(input);
  protocol::ClipDetails details;
  server::describe::describe_name(name, details);
  expect(config::is_utf8(name) && config::is_utf8(details.title) && config::is_utf8(details.series),
         "titles are UTF-8");
  for (const std::string& tag :
       {server::prepare::demux::language_tag(input), server::prepare::demux::language_named(input)})
    expect(tag.size() <= 8 && tag.find_first_of("\"\n,") == std::string::npos,
           "a language is fit for a playlist");
}

Seeds name_seeds() {
  return {"Films/Heat (1995)/Heat (1995) [x] - Cut", "A/Season 1/A.S01E03E04.B.720p", "A/S02/Episode 4",
          "A 1x03", "pt-BR"};
}

void fuzz_h264_format(std::string_view input) {
  if (const auto format = ts::H264Format::find(as_bytes(input)))
    expect(format->codec_name().size() == 11, "a codec's name has three bytes");
}

Seeds h264_format_seeds() {
  return {std::string("\0\0\1\x67\x64\0\x1f\xad\x84\x01\x0c\x20\x08\x61\0\0\3\x43\xff\xff", 20)};
}

void fuzz_summary(std::string_view input) {
  using namespace server::catalog::cache;
  if (const auto summary = unless_refused([&] { return parse_summary(input); }))
    expect(parse_summary(summary_text(*summary)) == *summary, "a summary is read as it was written");
}

Seeds summary_seeds() {
  const std::string id = protocol::attachment_id("");
  return {server::catalog::cache::summary_text(
      {.source = "/a b.mkv",
       .own = {.details = {.poster = id, .sounds = {{257}}, .subtitles = {{id}}}, .notes = {{}}}})};
}

const Target subtitles_target("subtitles", fuzz_subtitles, subtitle_seeds);
const Target names_target("names", fuzz_names, name_seeds);
const Target h264_format_target("h264-format", fuzz_h264_format, h264_format_seeds);
const Target summary_target("summary", fuzz_summary, summary_seeds);

}  // namespace
}  // namespace dmcast::fuzz
