#include "planner/state/catalogue.hpp"

namespace dmcast::planner::state {

Catalogue::Catalogue(std::vector<ClipRecord> stored) : records_(std::move(stored)) {
  for (ClipId id = 0; id < size(); ++id) {
    names_.set(id, "", records_[id].name);
    if (!records_[id].error.empty()) faulty_.insert(id);
  }
}

bool Catalogue::is_ready(ClipId id) const {
  const ClipRecord& clip = records_[id];
  return clip.live || clip.source.empty() || (clip.info && !clip.withdrawn);
}

std::string Catalogue::key_of(ClipId id) const {
  const ClipRecord& clip = records_[id];
  return clip.info || clip.live ? protocol::clip_key(clip.name, clip.info ? clip.info->digest : "") : "";
}

ClipRecord Catalogue::put(ClipId id, ClipRecord record) {
  records_.resize(std::max(size(), id + 1));
  ClipRecord old = std::exchange(records_[id], std::move(record));
  const ClipRecord& next = records_[id];
  names_.set(id, old.name, next.name);
  changed_.insert(id);
  ++edits_;
  faulty_.erase(id);
  if (!next.error.empty()) faulty_.insert(id);
  if (old.name != next.name || old.source != next.source || old.live != next.live || old.info != next.info) {
    log_change(old.name);
    log_change(next.name);
  }
  return old;
}

void Catalogue::log_change(const std::string& name) {
  if (name.empty()) return;
  log_.erase(std::exchange(logged_at_[name], ++revision_));
  log_.emplace(revision_, name);
}

std::vector<std::string> Catalogue::changed_since(std::uint64_t revision) const {
  std::vector<std::string> names;
  for (auto entry = log_.upper_bound(revision); entry != log_.end(); ++entry) names.push_back(entry->second);
  return names;
}

}  // namespace dmcast::planner::state
