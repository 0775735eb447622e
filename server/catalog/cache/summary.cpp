#include "common/base/text.hpp"
#include "server/catalog/cache/summary_json.hpp"

namespace dmcast::server::catalog::cache {

std::string summary_text(const Summary& summary) {
  nlohmann::json json = summary;
  json["version"] = summary_version;
  json["source"] = percent_encode(summary.source.string());  // a path need not be UTF-8
  if (summary.whole == summary.own) json.erase("whole");
  return protocol::json_text(json) + '\n';
}

Summary parse_summary(std::string_view text) try {
  const auto json = nlohmann::json::parse(text);
  if (json.at("version") != summary_version) throw BadInput("it is of another version");
  auto summary = json.get<Summary>();
  summary.source = percent_decode(json.at("source").get<std::string>());
  if (!json.contains("whole")) summary.whole = summary.own;
  for (const describe::Description* description : {&summary.own, &summary.whole}) {
    if (!std::ranges::all_of(attachments_of(description->details), protocol::is_attachment_id))
      throw BadInput("it names an attachment that cannot be one");
  }
  return summary;
} catch (const nlohmann::json::exception&) {
  throw BadInput("it is malformed");
}

std::vector<protocol::AttachmentId> attachments_of(const protocol::ClipDetails& details) {
  std::vector<protocol::AttachmentId> ids;
  if (!details.poster.empty()) ids.push_back(details.poster);
  for (const protocol::SubtitleTrack& track : details.subtitles) ids.push_back(track.text);
  return ids;
}

}  // namespace dmcast::server::catalog::cache
