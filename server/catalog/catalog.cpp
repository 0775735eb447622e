#include "server/catalog/catalog.hpp"

#include <unordered_set>
#include <utility>

namespace dmcast::server::catalog {

Catalog::Catalog(Host host, cache::ClipCache cache, std::filesystem::path media_folder,
                 std::filesystem::path program)
    : host_(std::move(host)),
      media_folder_(std::move(media_folder)),
      stored_(host_, std::move(cache), std::move(program)),
      live_(host_) {}

void Catalog::configure(const protocol::Configuration& configuration) {
  std::vector<std::string> gone = configuration.removed_clips;
  if (!configuration.assignment.delta) {
    std::unordered_set<std::string_view> named;
    for (const protocol::ClipEntry& clip : configuration.clips) named.insert(clip.name);
    for (const auto& [name, entry] : entries_) {
      if (!named.contains(name)) gone.push_back(name);
    }
  }
  for (const std::string& name : gone) remove(name);

  const auto supply = [&](const protocol::ClipEntry& clip) {
    if (clip.live) return live_.set(clip, configuration.payload_size);
    const std::filesystem::path folder =
        media_folder_.empty() ? std::filesystem::path(clip.folder) : media_folder_;
    stored_.set(clip, folder / clip.source, configuration.payload_size);
  };
  if (std::exchange(reloads_, configuration.reloads) != reloads_) stored_.look_again();
  for (const protocol::ClipEntry& clip : configuration.clips) {
    const auto known = entries_.find(clip.name);
    if (known != entries_.end() && (clip.source.empty() || clip.live != known->second.live))
      remove(clip.name);
    if (!clip.source.empty()) supply(entries_[clip.name] = clip);
  }
  if (std::exchange(payload_size_, configuration.payload_size) != payload_size_) {
    for (const auto& [name, entry] : entries_) supply(entry);
  }
  for (const protocol::OutputSpec& output : configuration.assignment.outputs)
    stored_.want(output.course.clip);
}

void Catalog::remove(const std::string& name) {
  stored_.remove(name);
  live_.remove(name);
  entries_.erase(name);
}

}  // namespace dmcast::server::catalog
