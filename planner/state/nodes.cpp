#include "planner/state/nodes.hpp"

#include "common/base/error.hpp"

namespace dmcast::planner::state {

Nodes::Nodes(std::vector<NodeRecord> stored, ClusterTime now) {
  stored.resize(std::max<std::size_t>(stored.size(), 1));
  for (NodeId id = 0; id < stored.size(); ++id) put(id, std::move(stored[id]), now);
  changed_.clear();
}

std::vector<NodeId> Nodes::overdue(ClusterTime now) const {
  std::vector<NodeId> ids;
  for (auto node = expected_.begin(); node != expected_.end() && now > node->first + time_to_rejoin; ++node)
    ids.push_back(node->second);
  return ids;
}

NodeId Nodes::identify(const protocol::Hello& hello) const {
  if (hello.protocol != protocol::protocol_version) {
    throw BadInput("it speaks version {} of the control protocol, and the planner version {}", hello.protocol,
                   protocol::protocol_version);
  }
  const auto node = find(hello.name);
  if (!node) throw BadInput("the topology has no node \"{}\"", hello.name);
  if (hello.server != (*node == server_node)) {
    throw BadInput("\"{}\" must be run by {}", hello.name, hello.server ? "dmcast-relay" : "dmcast-server");
  }
  return *node;
}

void Nodes::authorise(NodeId id, const std::string& identity) const {
  const config::Node& node = given_[id];
  if (identity == own_identity(id) || (identity == protocol::cluster_identity && !node.credential)) return;
  throw BadInput("\"{}\" must join with its credential number {}, from `dmcast credential`", node.name,
                 node.credential.value_or(1));
}

Nodes::Renewal Nodes::renew(const std::vector<config::Node>& given, bool running, ClusterTime now) {
  // A relay that becomes the server, or the reverse, is another node.
  std::vector<std::optional<NodeId>> known;
  std::vector<bool> stays(size());
  for (const config::Node& node : given) {
    const auto id = find(node.name);
    known.push_back(id && (*id == server_node) == !node.parent ? id : std::nullopt);
    if (known.back()) stays[*id] = true;
  }
  Renewal renewal;
  for (NodeId id = 0; id < stays.size(); ++id) {
    if (!stays[id] && !records_[id].name.empty()) renewal.removed.emplace_back(id, records_[id].name);
  }
  // Relays come before others go, so that none takes a place in which there are still flows.
  for (std::size_t i = 0; i < given.size(); ++i) {
    const NodeId id = known[i].value_or(given[i].parent ? names_.free_id() : server_node);
    if (!known[i]) put(id, {.name = given[i].name, .alive = !running}, now);
    given_[id] = given[i];
    renewal.ids.push_back(id);
  }
  for (const auto& [id, name] : renewal.removed) {
    if (id != server_node) put(id, {}, now);
  }
  return renewal;
}

void Nodes::put(NodeId id, NodeRecord record, ClusterTime now) {
  records_.resize(std::max(size(), id + 1));
  health_.resize(size());
  given_.resize(size());
  names_.set(id, records_[id].name, record.name);
  records_[id] = std::move(record);
  set_joined(id, false, now);
  health_[id] = {.since = now};
  changed_.insert(id);
}

void Nodes::set_joined(NodeId id, bool joined, ClusterTime since) {
  NodeHealth& health = health_[id];
  absent_.erase({health.since, id});
  expected_.erase({health.since, id});
  health.joined = joined;
  health.since = since;
  if (joined || records_[id].name.empty()) return;
  absent_.emplace(since, id);
  if (records_[id].alive) expected_.emplace(since, id);
}

void Nodes::note_arrival(NodeId id, const std::string& incarnation, ClusterTime now) {
  constexpr std::size_t restarts_kept = 1000;
  const NodeRecord& node = records_[id];
  NodeHealth& health = health_[id];
  const bool same_daemon = node.incarnation == incarnation;
  health.arrival = node.incarnation.empty()    ? Arrival::first
                   : same_daemon && node.alive ? Arrival::carrying_on
                                               : Arrival::back;
  if (same_daemon) return;
  health.status.reset();
  health.lost_by_occasion.clear();
  if (health.arrival == Arrival::first) return;
  ++health.restarts;
  if (health.restarted_at.size() == restarts_kept) health.restarted_at.erase(health.restarted_at.begin());
  health.restarted_at.push_back(now);
}

void Nodes::join(NodeId id, const protocol::Ready& ready, const std::string& identity, ClusterTime now) {
  NodeRecord& node = records_[id];
  note_arrival(id, ready.incarnation, now);
  node = {node.name,  true,        ready.incarnation, ready.media, ready.rtsp,
          ready.http, ready.fetch, identity,          node.latency};
  health_[id].stored_clips.clear();  // its first status lists them all
  health_[id].unlinked_since = never;
  set_joined(id, true, now);
  health_[id].error.clear();
  changed_.insert(id);
}

void Nodes::lose(NodeId id, const std::string& why, ClusterTime now) {
  records_[id].alive = false;
  set_joined(id, false, now);
  health_[id].error = why;
  changed_.insert(id);
}

void Nodes::expect_all(ClusterTime now) {
  for (NodeId id = 0; id < size(); ++id) {
    if (!records_[id].alive) continue;
    set_joined(id, false, now);
    health_[id].error = NodeHealth().error;
  }
}

void Nodes::note_status(NodeId id, protocol::Status status) {
  std::ranges::sort(status.starving);
  health_[id].status = std::move(status);
}

ClusterTime Nodes::note_store(NodeId id, protocol::StoreStatus& status, bool excused, ClusterTime now) {
  NodeHealth& health = health_[id];
  for (protocol::StoredClip& clip : std::exchange(status.clips, {})) {
    if (clip.percent == 0) {
      health.stored_clips.erase(clip.digest);
    } else {
      health.stored_clips[clip.digest] = clip;
    }
  }
  return health.unlinked_since = excused ? never : std::min(health.unlinked_since, now);
}

void Nodes::set_latency(NodeId id, Duration latency) {
  records_[id].latency = latency;
  changed_.insert(id);
}

void Nodes::note_plan(NodeId id, const online::Load& load) {
  online::Load& peak = health_[id].planned_peak;
  peak = {std::max(peak.streams, load.streams), std::max(peak.link, load.link),
          std::max(peak.video, load.video), std::max(peak.memory, load.memory),
          peak.bytes && load.bytes ? std::max(peak.bytes, load.bytes) : std::nullopt};
}

void Nodes::shift_clock(Duration step) {
  for (NodeId id = 0; id < size(); ++id) set_joined(id, health_[id].joined, health_[id].since + step);
}

}  // namespace dmcast::planner::state
