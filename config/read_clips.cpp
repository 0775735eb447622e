#include <algorithm>

#include "config/live_url.hpp"
#include "config/sections.hpp"
#include "config/text.hpp"
#include "config/values.hpp"

namespace dmcast::config {
namespace {

std::filesystem::path parse_clip_path(std::string_view text) {
  if (text.empty() || text.find('\0') != std::string_view::npos) throw BadInput("this is not a file's name");
  if (text.find("://") != std::string_view::npos) {
    throw BadInput("{} is a URL; give a path, or use the key \"live\"", in_quotes(text));
  }
  return text;
}

/// A clip whose URL is at fault stays a live one, so that its requests are not blamed too.
std::string read_live_url(const Fields& fields) {
  if (fields.has("program") && !fields.has("live"))
    fields.fault("program", "program: only a live clip can name one");
  if (const auto url = fields.get("live", parse_live_url)) {
    const auto choose = [&](std::string_view number) { return with_program(*url, parse_program(number)); };
    return fields.get("program", choose).value_or(url->text);
  }
  return fields.has("live") ? "?" : "";
}

void require_clip_file(const Fields& fields, const std::filesystem::path& path) {
  std::error_code error;
  const auto status = std::filesystem::status(path, error);
  if (std::filesystem::is_directory(status)) error = std::make_error_code(std::errc::is_a_directory);
  if (!error) return;
  std::vector<std::string> neighbours;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(path.parent_path(), ignored)) {
    if (entry.path() != path) neighbours.push_back(entry.path().filename());
  }
  std::ranges::sort(neighbours);
  fields.fault("file",
               fmt::format("file: {}: {}{}", path.string(), error.message(),
                           suggestion(path.filename().string(), {neighbours.begin(), neighbours.end()})));
}

}  // namespace

std::optional<Convert> read_convert(const Source& source, const Fields& fields) {
  const Entry* entry = fields.find("convert");
  if (entry == nullptr || entry->value.kind != Value::Kind::map) return fields.get("convert", parse_convert);
  const Fields limits(source, entry->value, "\"convert\"", convert_keys);
  return Convert{.web = true,
                 .video_bitrate = limits.get("video_bitrate", parse_video_bitrate).value_or(BitRate()),
                 .height = limits.get("height", parse_height).value_or(0)};
}

std::vector<Clip> read_clips(const Source& source, const std::vector<Entry>& entries,
                             const std::filesystem::path& folder, ClipFiles clip_files) {
  std::vector<Clip> clips;
  for (const Entry& entry : entries) {
    const Fields fields(source, entry.value, "a clip", clip_keys);
    Clip clip{.name = std::string(entry.key),
              .file = fields.get("file", parse_clip_path).value_or(""),
              .live = read_live_url(fields),
              .duration = fields.get("duration", parse_duration),
              .bitrate = fields.get("bitrate", parse_bit_rate),
              .keep = fields.get("keep", parse_duration).value_or(0s),
              .convert = read_convert(source, fields).value_or(Convert{}),
              .labels = {.title = fields.get("title", parse_label).value_or(""),
                         .group = fields.get("group", parse_label).value_or(""),
                         .logo = fields.get("logo", parse_web_url).value_or(""),
                         .guide_id = fields.get("guide_id", parse_label).value_or("")}};
    if (fields.has("convert") && fields.has("live"))
      fields.fault("convert", "convert: is for files; a live clip is passed on as it comes");
    if (fields.has("keep") && !fields.has("live"))
      fields.fault("keep", "keep: is for live clips; a relay's `hold` keeps a stored one");
    if (fields.has("live") && fields.has("file")) fields.fault("live", "a clip is a file or live, not both");
    if (fields.has("live") && clip.duration) fields.fault("duration", "a live clip has no duration");
    if (clip.duration == 0s) fields.fault("duration", "duration: must be above zero");
    if (clip.bitrate == BitRate{0}) fields.fault("bitrate", "bitrate: must be above zero");
    if (clip.bitrate > BitRate{100'000'000'000})
      fields.fault("bitrate", "bitrate: must be at most 100Gbit/s");
    if (!clip.file.empty() && clip_files == ClipFiles::must_exist)
      require_clip_file(fields, folder / clip.file);
    clips.push_back(std::move(clip));
  }
  return clips;
}

}  // namespace dmcast::config
