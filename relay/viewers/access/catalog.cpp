#include "relay/viewers/access/catalog.hpp"

#include <utility>

#include "common/base/text.hpp"

namespace dmcast::relay::viewers::access {

void Catalog::apply(const protocol::Configuration& configuration) {
  const bool whole = !configuration.assignment.delta;
  if (whole) {
    by_name_.clear();
    by_lower_name_.clear();
    by_digest_.clear();
  }
  if (std::exchange(guide_url_, configuration.guide_url) != guide_url_ || whole ||
      !configuration.clips.empty() || !configuration.removed_clips.empty())
    ++revision_;
  for (const std::string& name : configuration.removed_clips) remove(name);
  for (const protocol::ClipEntry& clip : configuration.clips) {
    remove(clip.name);
    const protocol::ClipEntry* entry = &(by_name_[clip.name] = clip);
    by_lower_name_.emplace(to_lower(clip.name), entry);
    if (!clip.digest.empty()) by_digest_.emplace(clip.digest, entry);
  }
}

void Catalog::remove(const std::string& name) {
  const auto clip = by_name_.find(name);
  if (clip == by_name_.end()) return;
  const auto drop = [&](Index& index, const std::string& key) {
    const auto [first, end] = index.equal_range(key);
    const auto entry = std::find_if(first, end, [&](const auto& one) { return one.second == &clip->second; });
    if (entry != end) index.erase(entry);
  };
  drop(by_lower_name_, to_lower(name));
  drop(by_digest_, clip->second.digest);
  by_name_.erase(clip);
}

const protocol::ClipEntry* Catalog::find(std::string_view name) const {
  if (const auto clip = by_name_.find(name); clip != by_name_.end()) return &clip->second;
  const auto clip = by_lower_name_.find(name);
  return clip != by_lower_name_.end() ? clip->second : nullptr;
}

const protocol::ClipEntry* Catalog::find_key(std::string_view key) const {
  const protocol::ClipEntry* clip = find(key.substr(0, key.rfind('@')));
  return clip != nullptr && clip->key == key ? clip : nullptr;
}

std::vector<const protocol::ClipEntry*> Catalog::with_digest(std::string_view digest) const {
  std::vector<const protocol::ClipEntry*> clips;
  for (auto [entry, end] = by_digest_.equal_range(digest); entry != end; ++entry)
    clips.push_back(entry->second);
  return clips;
}

}  // namespace dmcast::relay::viewers::access
