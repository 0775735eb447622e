#include "server/catalog/catalog.hpp"

#include <unordered_set>
#include <utility>

#include "server/catalog/cache/summary_files.hpp"

namespace dmcast::server::catalog {

Catalog::Catalog(Host host, cache::ClipCache cache, std::filesystem::path media_folder,
                 std::filesystem::path program)
    : host_(std::move(host)),
      media_folder_(std::move(media_folder)),
      cache_folder_(cache.folder()),
      stored_(host_, std::move(cache), std::move(program)),
      live_(host_),
      library_(host_, stored_, media_folder_),
      cleaning_timer_(host_.loop, [this] { remove_unused_attachments(); }),
      cleaner_(host_.loop) {
  cleaning_timer_.every(1h);
}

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
    if (clip.source.empty()) return;
    if (clip.live) return live_.set(clip, configuration.payload_size);
    const std::filesystem::path folder =
        media_folder_.empty() ? std::filesystem::path(clip.folder) : media_folder_;
    stored_.set(clip.name, {clip.source, folder / clip.source, configuration.payload_size, clip.convert},
                clip.key);
  };
  if (std::exchange(reloads_, configuration.reloads) != reloads_) stored_.look_again();
  for (const protocol::ClipEntry& clip : configuration.clips) {
    const auto known = entries_.find(clip.name);
    if (known != entries_.end() &&
        (clip.source.empty() || clip.in_library || clip.live != known->second.live))
      remove(clip.name);
    if (clip.in_library) continue;
    if (!entries_.contains(clip.name)) library_.reserve(clip.name);
    if (clip.live || clip.source.empty()) stored_.remove(clip.name);  // the library may have had the name
    supply(entries_[clip.name] = clip);
  }
  if (std::exchange(payload_size_, configuration.payload_size) != payload_size_) {
    for (const auto& [name, entry] : entries_) supply(entry);
  }
  library_.configure(configuration);
  for (const protocol::OutputSpec& output : configuration.assignment.outputs)
    stored_.want(output.course.clip);
  stored_.set_wanted(configuration.wanted_clips);
}

void Catalog::remove(const std::string& name) {
  if (entries_.erase(name) == 0) return;
  stored_.remove(name);
  live_.remove(name);
  library_.release(name);
}

void Catalog::remove_unused_attachments() {
  std::set<protocol::AttachmentId> named;
  stored_.add_attachments_to(named);
  library_.add_attachments_to(named);
  for (const auto& [name, clip] : entries_)
    std::ranges::move(cache::attachments_of(clip.details), std::inserter(named, named.end()));
  cleaner_.run([folder = cache_folder_, named = std::move(named)] {
    cache::remove_unused_attachments(folder, named);
    return io::Callback();
  });
}

}  // namespace dmcast::server::catalog
