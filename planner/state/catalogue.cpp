#include "planner/state/catalogue.hpp"

#include <algorithm>

namespace dmcast::planner::state {
namespace {

constexpr std::size_t most_clips_wanted = 64;

bool same_to_nodes(const ClipRecord& a, const ClipRecord& b) {
  const auto known = [](const ClipRecord& clip) {
    return std::tie(clip.name, clip.source, clip.live, clip.info, clip.keep, clip.convert, clip.labels,
                    clip.details, clip.in_library, clip.gone);
  };
  return known(a) == known(b);
}

}  // namespace

Catalogue::Catalogue(std::vector<ClipRecord> stored) : records_(std::move(stored)) {
  for (ClipId id = 0; id < size(); ++id) index(id, {});
}

bool Catalogue::is_ready(ClipId id) const {
  const ClipRecord& clip = records_[id];
  return clip.live || (clip.source.empty() && !clip.in_library) || (clip.info && !clip.withdrawn);
}

std::string Catalogue::key_of(ClipId id) const {
  const ClipRecord& clip = records_[id];
  return clip.info || clip.live ? protocol::clip_key(clip.name, clip.info ? clip.info->digest : "") : "";
}

ClipRecord Catalogue::put(ClipId id, ClipRecord record) {
  records_.resize(std::max(size(), id + 1));
  ClipRecord old = std::exchange(records_[id], std::move(record));
  const ClipRecord& next = records_[id];
  index(id, old);
  changed_.insert(id);
  ++edits_;
  if (old.name != next.name || old.source != next.source) preparing_.erase(id);
  if (is_ready(id) || !preparing(id)) std::erase(wanted_, id);
  if (!same_to_nodes(old, next)) {
    log_change(old.name);
    log_change(next.name);
  }
  return old;
}

void Catalogue::index(ClipId id, const ClipRecord& old) {
  const ClipRecord& next = records_[id];
  names_.set(id, old.name, next.name);
  faulty_.erase(id);
  if (!next.error.empty()) faulty_.insert(id);
  gone_.erase(id);
  if (next.gone) gone_.insert(id);
  beyond_topology_.erase(old.name);
  if (!next.in_topology) beyond_topology_.emplace(next.name, id);
}

std::optional<double> Catalogue::preparing(ClipId id) const {
  if (const auto told = preparing_.find(id); told != preparing_.end()) return told->second;
  return !is_ready(id) && records_[id].error.empty() ? std::optional(0.0) : std::nullopt;
}

void Catalogue::set_preparing(ClipId id, std::optional<double> fraction) {
  preparing_.erase(id);
  if (fraction) preparing_[id] = std::clamp(*fraction, 0.0, 1.0);
}

bool Catalogue::want(ClipId id) {
  if (std::ranges::count(wanted_, id) > 0) return false;
  if (wanted_.size() == most_clips_wanted) wanted_.pop_front();
  wanted_.push_back(id);
  return true;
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
