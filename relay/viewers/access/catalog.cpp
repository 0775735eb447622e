#include "relay/viewers/access/catalog.hpp"

#include "common/base/text.hpp"

namespace dmcast::relay::viewers::access {

void Catalog::apply(const protocol::Configuration& configuration) {
  if (!configuration.assignment.delta) *this = {};
  for (const std::string& name : configuration.removed_clips) remove(name);
  for (const protocol::ClipEntry& clip : configuration.clips) {
    remove(clip.name);
    by_lower_name_.emplace(to_lower(clip.name), &(by_name_[clip.name] = clip));
  }
}

void Catalog::remove(const std::string& name) {
  const auto [first, end] = by_lower_name_.equal_range(to_lower(name));
  const auto entry = std::find_if(first, end, [&](const auto& one) { return one.second->name == name; });
  if (entry != end) by_lower_name_.erase(entry);
  by_name_.erase(name);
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

}  // namespace dmcast::relay::viewers::access
