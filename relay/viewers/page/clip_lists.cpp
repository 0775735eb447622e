#include "relay/viewers/page/clip_lists.hpp"

#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"

namespace dmcast::relay::viewers::page {
namespace {

std::string poster_path(const protocol::ClipDetails& details) {
  return details.poster.empty() ? "" : fmt::format("{}{}.jpg", poster_folder, details.poster);
}

std::string link_to(const ListSource& source, const std::string& clip, std::string_view suffix) {
  return fmt::format("{}{}{}", percent_encode(clip), suffix,
                     source.query_for(fmt::format("/{}{}", clip, suffix)));
}

/// With a space before it; nothing if the value is empty. The format has no way to escape a quote.
std::string attribute(std::string_view name, std::string value) {
  std::ranges::replace(value, '"', '\'');
  return value.empty() ? "" : fmt::format(" {}=\"{}\"", name, log::printable(value));
}

/// One that tells it from the others in a flat list.
std::string full_title(const protocol::ClipEntry& clip) {
  const protocol::ClipDetails& details = clip.details;
  if (details.title.empty()) return clip.name;
  if (details.episode > 0) {
    return fmt::format("{} S{:02}E{:02}{}", details.series, details.season, details.episode,
                       details.title == details.series ? "" : " " + details.title);
  }
  return details.year > 0 ? fmt::format("{} ({})", details.title, details.year) : details.title;
}

}  // namespace

std::string json_list(const ListSource& source) {
  nlohmann::json clips = nlohmann::json::array();
  for (const protocol::ClipEntry& clip : source.clips) {
    const protocol::ClipDetails& details = clip.details;
    nlohmann::json& item = clips.emplace_back(nlohmann::json{
        {"name", clip.name},
        {"title", details.title.empty() ? clip.name.substr(clip.name.rfind('/') + 1) : details.title},
        {"url", link_to(source, clip.name, ".m3u8")},
        {"live", clip.live},
        {"ready", !clip.key.empty()},
        {"held", !clip.digest.empty() && source.held.contains(clip.digest)}});
    const auto add = [&]<typename Value>(const char* key, const Value& value) {
      if (value != Value()) item[key] = value;
    };
    add("duration_s", clip.length < forever ? to_seconds(clip.length) : 0);
    add("keep_s", to_seconds(clip.keep));
    add("year", details.year);
    add("series", details.series);
    add("season", details.season);
    add("episode", details.episode);
    add("group", details.group);
    add("poster", poster_path(details));
  }
  return protocol::json_text({{"version", 1}, {"clips", std::move(clips)}}) + "\n";
}

std::string m3u_list(const ListSource& source) {
  std::string list = fmt::format("#EXTM3U{}\n", attribute("x-tvg-url", source.guide_url));
  for (const protocol::ClipEntry& clip : source.clips) {
    if (clip.key.empty()) continue;
    const protocol::ClipDetails& details = clip.details;
    const std::string folder =
        clip.name.find('/') != std::string::npos ? clip.name.substr(0, clip.name.find('/')) : "";
    const std::string poster =
        details.poster.empty() ? "" : fmt::format("{}/{}", source.origin, poster_path(details));
    std::string attributes = attribute("tvg-id", details.guide_id) +
                             attribute("tvg-logo", details.logo.empty() ? poster : details.logo) +
                             attribute("group-title", details.group.empty() ? folder : details.group);
    if (clip.keep > 0s) {
      attributes +=
          attribute("catchup", "shift") +
          attribute("catchup-days", std::to_string(std::chrono::ceil<std::chrono::days>(clip.keep).count()));
    }
    list += fmt::format("#EXTINF:{}{},{}\n{}/{}\n", clip.live ? -1 : (clip.length + 500ms) / 1s, attributes,
                        log::printable(full_title(clip)), source.origin, link_to(source, clip.name, ".ts"));
  }
  return list;
}

}  // namespace dmcast::relay::viewers::page
