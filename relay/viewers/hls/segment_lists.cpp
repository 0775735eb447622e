#include "relay/viewers/hls/segment_lists.hpp"

namespace dmcast::relay::viewers::hls {
namespace {

constexpr Duration listing_interval = 500ms;
constexpr Duration list_lifetime = 1min;

}  // namespace

SegmentLists::Entry* SegmentLists::find(const std::string& key) {
  const auto entry = entries_.find(key);
  if (entry == entries_.end()) return nullptr;
  entry->second.used_at = host_.now();
  return &entry->second;
}

SegmentLists::Entry& SegmentLists::add(const std::string& key) {
  if (entries_.empty()) timer_.every(listing_interval);
  Entry& entry = entries_[key];
  entry.used_at = host_.now();
  return entry;
}

void SegmentLists::load(const protocol::ClipEntry& clip, OnEntry on_entry) {
  if (Entry* known = find(clip.key); known != nullptr || clip.key.empty()) return on_entry(known);
  if (clip.live) return ask_for_listing(clip.key, {}, on_entry);
  host_.look_up({.clip = clip.digest, .wants_index = true},
                [this, clip, on_entry = std::move(on_entry)](const protocol::QueryAnswer& answer) {
                  if (answer.index && find(clip.key) == nullptr)
                    add(clip.key).list = SegmentList::of_stored(clip, *answer.index);
                  on_entry(find(clip.key));
                });
}

void SegmentLists::ask_for_listing(const std::string& key, Duration from, const OnEntry& on_entry) {
  host_.look_up({.clip = key, .from = from, .subject = protocol::Query::Subject::live_listing},
                [this, key, from, on_entry](const protocol::QueryAnswer& answer) {
                  if (answer.listing && from == 0s && !entries_.contains(key)) add(key).live = true;
                  if (const auto found = entries_.find(key); found != entries_.end()) {
                    Entry& entry = found->second;
                    entry.asking = false;
                    if (answer.listing && !entry.list.extend(*answer.listing)) {
                      entry.playlists.clear();
                      entry.list = {};
                    }
                  }
                  if (on_entry) on_entry(find(key));
                });
}

void SegmentLists::tick() {
  std::erase_if(entries_,
                [&](const auto& entry) { return host_.now() > entry.second.used_at + list_lifetime; });
  if (entries_.empty()) timer_.cancel();
  for (auto& [key, entry] : entries_) {
    const std::deque<Segment>& segments = entry.list.segments;
    // The last is asked for again, to see that the listing goes on from it.
    if (entry.live && !std::exchange(entry.asking, true))
      ask_for_listing(key, segments.empty() ? 0s : segments.back().begin, {});
  }
}

}  // namespace dmcast::relay::viewers::hls
