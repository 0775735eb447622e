#include "planner/replay/relay_model.hpp"

namespace dmcast::planner::replay {

using relay::store::CachedClip;
using relay::store::Reader;

namespace {

std::string name_in(const std::string& key) {
  return key.substr(0, key.rfind('@'));
}

}  // namespace

CachedClip& RelayModel::clip_named(const std::string& name) {
  return *known(name).clip;
}

const RelayModel::KnownClip& RelayModel::known(const std::string& name) {
  const auto [entry, fresh] = known_.try_emplace(name);
  if (fresh) {
    CachedClip& clip = store_.cache.add(name, world_.index_of(name));
    const std::uint64_t bytes =
        clip.index.bytes + clip.index.first_packets.back() * protocol::datagram_overhead;
    entry->second = {&clip, world_.length_of(name),
                     static_cast<double>(bytes) / to_seconds(world_.length_of(name))};
  }
  return entry->second;
}

void RelayModel::configure(const protocol::Configuration& configuration) {
  if (configuration.store) store_.configure(*configuration.store);
  if (!configuration.clips.empty()) hold(configuration.clips);
  const protocol::Assignment& assignment = configuration.assignment;
  for (const protocol::InputSpec& input : assignment.inputs) {
    Promise& promise = promises_[input.id];
    const auto former = std::exchange(
        promise.reader,
        store_.readers.add(Reader::promise(input, &clip_named(name_in(input.course.clip))), world_.now));
    if (former != 0) store_.readers.remove(former, world_.now);
    promise.input = input;
    if (input.via == protocol::Via::rtp) pushed_.insert(input.id);
  }
  for (const protocol::OutputSpec& output : assignment.outputs) {
    // A stream that is pushed to a child draws on the store as a viewer does.
    if (!output.request.empty() || !has_room()) continue;
    const auto former =
        std::exchange(pushes_[output.id], add_viewer(output.course, name_in(output.course.clip)));
    if (former != 0) remove_reader(former);
  }
  for (const protocol::StreamId id : assignment.removed) {
    remove_promise(id);
    if (const auto push = pushes_.extract(id)) remove_reader(push.mapped());
  }

  const auto is_arriving = [&](protocol::StreamId id) {
    const protocol::Schedule& course = promises_.at(id).input.course;
    return course.start + course.from <= world_.now && world_.now < course.start + course.until;
  };
  link_.peak_streams = std::max(link_.peak_streams, std::ranges::count_if(pushed_, is_arriving) +
                                                        static_cast<std::int64_t>(store_.fetches.streams()));
  world_.wake(*this);
}

void RelayModel::hold(const std::vector<protocol::ClipEntry>& clips) {
  std::vector<relay::store::Filler::Goal> goals;
  for (const std::string& pattern : store_.settings().hold) {
    for (const protocol::ClipEntry& clip : clips) {
      if (!clip.digest.empty() && protocol::hold_matches(pattern, clip.name))
        goals.push_back({&clip_named(clip.name)});
    }
  }
  store_.filler.set_goals(goals);
  hold_bytes_ = {};
  for (const auto& goal : store_.filler.goals())
    hold_bytes_.count += goal.fits ? static_cast<std::int64_t>(goal.clip->index.bytes) : 0;
}

void RelayModel::remove_promise(protocol::StreamId id) {
  const auto promise = promises_.extract(id);
  if (!promise) return;
  store_.readers.remove(promise.mapped().reader, world_.now);
  const protocol::Schedule& course = promise.mapped().input.course;
  const ClusterTime begins = course.start + course.from;
  const ClusterTime ends = std::min(world_.now, course.start + course.until);
  if (pushed_.erase(id) > 0 && begins < ends) count(known(name_in(course.clip)), begins, ends, ends - begins);
}

std::vector<protocol::Holding> RelayModel::holdings(const std::string& clip, Duration from) {
  std::vector<protocol::Holding> all;
  for (RelayModel* relay = this; relay != nullptr; relay = relay->parent_) {
    const CachedClip* cached = relay->has_room() ? relay->store_.cache.find(clip) : nullptr;
    if (cached == nullptr) continue;
    for (protocol::Holding& holding : relay::store::Store::holdings(*cached, from)) {
      holding.node = relay->link_.to;
      all.push_back(std::move(holding));
    }
  }
  return all;
}

protocol::StoreStatus RelayModel::status() {
  if (const std::string month = to_string(WallTime(world_.now.time_since_epoch())).substr(0, 7);
      std::exchange(month_, month) != month)
    bytes_before_month_ = link_.bytes;
  const Bytes carried{link_.bytes.count - bytes_before_month_.count};
  store_.filler.set_paused(store_.settings().monthly_data && carried >= *store_.settings().monthly_data);
  return {.linked = true,
          .disk_capacity = store_.settings().disk,
          .hold_bytes = hold_bytes_,
          .month_link_bytes = carried};
}

relay::store::ReaderId RelayModel::add_viewer(const protocol::Schedule& course, const std::string& clip) {
  const auto id = store_.readers.add(
      {.clip = &clip_named(clip), .start = course.start, .from = course.from, .until = course.until},
      world_.now);
  world_.wake(*this);
  return id;
}

void RelayModel::remove_reader(relay::store::ReaderId id) {
  store_.readers.remove(id, world_.now);
}

void RelayModel::fetch(const protocol::Fetch& fetch) {
  const protocol::Schedule& course = fetch.course;
  Transfer transfer{&known(course.clip), course.from};
  const Duration video = std::min(course.until, transfer.of->length) - course.from;
  if (fetch.urgency == protocol::Urgency::reserved) {
    transfer.begins = std::max(world_.now, course.start + course.from - fetch.lead);
    transfer.ends = std::max(transfer.begins + 1ms, course.start + course.from + video - fetch.lead);
  } else {
    const auto rate =
        static_cast<double>(transfer.of->clip->index.wire_rate(protocol::segment_at(course.from)).per_second);
    const double share =
        fetch.max_rate > BitRate() ? rate / static_cast<double>(fetch.max_rate.per_second) : 0;
    transfer.begins = std::max(world_.now, spare_free_at_);
    spare_free_at_ = transfer.ends =
        transfer.begins + 1ms + from_seconds(to_seconds(course.until - course.from) * share);
  }
  if (parent_ != nullptr) {
    transfer.parents_reader = parent_->store_.readers.add({.role = Reader::Role::child,
                                                           .clip = &parent_->clip_named(course.clip),
                                                           .start = course.start,
                                                           .from = course.from,
                                                           .until = course.until,
                                                           .urgency = fetch.urgency},
                                                          world_.now);
    world_.wake(*parent_);
  }
  transfers_[fetch.id] = transfer;
  arrivals_.emplace(transfer.ends, fetch.id);
  link_.peak_streams = std::max(link_.peak_streams, static_cast<std::int64_t>(store_.fetches.streams()));
}

void RelayModel::end_transfer(protocol::StreamId id) {
  const Transfer transfer = transfers_.extract(id).mapped();
  if (parent_ != nullptr) parent_->remove_reader(transfer.parents_reader);
  const ClusterTime ends = std::min(world_.now, transfer.ends);
  if (ends <= transfer.begins) return;
  const Duration until =
      std::min(protocol::start_of(protocol::segment_at(transfer.from) + 1), transfer.of->length);
  count(*transfer.of, transfer.begins, ends,
        (until - transfer.from) * ((ends - transfer.begins) / 1ms) /
            std::max<std::int64_t>((transfer.ends - transfer.begins) / 1ms, 1));
}

void RelayModel::count(const KnownClip& clip, ClusterTime from, ClusterTime until, Duration video) {
  link_.carried.add(from - world_.zero, until - world_.zero, video);
  link_.bytes.count += static_cast<std::int64_t>(clip.bytes_per_second * to_seconds(video));
}

void RelayModel::advance() {
  while (!arrivals_.empty() && arrivals_.top().first <= world_.now) {
    const protocol::StreamId id = arrivals_.top().second;
    arrivals_.pop();
    const auto found = transfers_.find(id);
    if (found == transfers_.end()) continue;
    const Transfer transfer = found->second;
    const protocol::SegmentNumber segment = protocol::segment_at(transfer.from);
    end_transfer(id);
    if (transfer.from == protocol::start_of(segment)) store_.arrived(*transfer.of->clip, segment, world_.now);
    store_.fetch_ended(id, true, world_.now);
  }
  store_.advance(world_.now);
}

ClusterTime RelayModel::deadline() const {
  return std::min(store_.deadline(), arrivals_.empty() ? never : arrivals_.top().first);
}

void RelayModel::finish() {
  while (!promises_.empty()) remove_promise(promises_.begin()->first);
}

}  // namespace dmcast::planner::replay
