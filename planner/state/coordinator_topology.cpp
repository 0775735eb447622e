// The coordinator under a new topology: at the planner's start, and at each reload.

#include <algorithm>

#include "common/base/crypto.hpp"
#include "common/base/text.hpp"
#include "config/values.hpp"
#include "planner/online/recovery.hpp"
#include "planner/online/release.hpp"
#include "planner/state/coordinator.hpp"

namespace dmcast::planner::state {
namespace {

template <typename Named>
std::map<std::string, std::size_t> ids_by_name(const std::vector<Named>& things) {
  std::map<std::string, std::size_t> ids;
  for (std::size_t id = 0; id < things.size(); ++id) ids.emplace(things[id].name, id);
  return ids;
}

template <typename Named>
std::vector<std::string> names_of(const std::vector<Named>& things) {
  std::vector<std::string> names;
  names.reserve(things.size());
  for (const Named& thing : things) names.push_back(thing.name);
  return names;
}

/// A record for each of the topology's nodes or clips, in its order: the stored one where there is one.
template <typename Record, typename Named>
std::vector<Record> matched(const std::vector<Named>& things, const std::vector<Record>& stored) {
  const auto ids = ids_by_name(stored);
  std::vector<Record> records;
  records.reserve(things.size());
  for (const Named& thing : things) {
    records.push_back(ids.contains(thing.name) ? stored[ids.at(thing.name)] : Record{.name = thing.name});
  }
  return records;
}

std::vector<ClipRecord> clip_records(const config::Topology& topology, const Records& stored) {
  std::vector<ClipRecord> clips = matched(topology.clips, stored.clips);
  for (ClipId id = 0; id < clips.size(); ++id) {
    const config::Clip& clip = topology.clips[id];
    const std::string source = clip.live.empty() ? clip.file.string() : clip.live;
    // During a run, viewers stay with the old file until the server has prepared the new one.
    const bool stale = clip.file.empty() || topology.mtu != stored.run.mtu ||
                       (!stored.run.start && source != clips[id].source);
    if (stale) clips[id].info.reset();
    if (stale || source != clips[id].source) clips[id].trouble.clear();
    clips[id].source = source;
    clips[id].live = !clip.live.empty();
  }
  return clips;
}

online::Tree tree_of(const config::Topology& topology, const std::vector<NodeRecord>& nodes,
                     const std::vector<ClipRecord>& clips) {
  Profiles profiles;
  for (const ClipRecord& clip : clips)
    profiles.push_back(clip.info ? std::optional(clip.info->profile) : std::nullopt);
  std::vector<std::optional<config::Backup>> backups;
  for (const config::Node& node : topology.nodes) backups.push_back(node.backup);
  online::Tree tree(make_network(topology, profiles), backups);
  for (NodeId id = 0; id < nodes.size(); ++id) {
    if (!nodes[id].alive) tree.set_alive(id, false);
  }
  return tree;
}

std::string shape_of(const online::Tree& tree) {
  Digest digest;
  for (online::LinkId id = 0; id < 2 * tree.size(); ++id) {
    const TreeNode& node = tree.link(id);
    digest.add(
        as_bytes(fmt::format("{} {} {} {} {}\n", node.name, tree.node(node.parent).name, node.latency.count(),
                             describe_link_amount(node, link_limit(node)), memory_limit(node))));
  }
  for (const Clip& clip : tree.network().clips) {
    if (clip.live && clip.profile)
      digest.add(as_bytes(fmt::format("{} {}\n", clip.name, clip.profile->packets_within(1h))));
  }
  return digest.hex();
}

std::string as_written(const config::Topology& topology, const config::Request& request) {
  const std::string start = std::visit([](auto time) { return dmcast::to_string(time); }, request.start);
  return fmt::format("{} {} {} {} {}", percent_encode(topology.nodes[request.at].name),
                     percent_encode(topology.clips[request.clip].name), start, request.delay.count(),
                     request.to ? config::to_string(*request.to) : "");
}

/// A node that joins a running cluster carries nothing until its daemon is there.
std::vector<NodeRecord> node_records(const config::Topology& topology, const Records& stored) {
  std::vector<NodeRecord> nodes = matched(topology.nodes, stored.nodes);
  const auto known = ids_by_name(stored.nodes);
  for (NodeRecord& node : nodes) node.alive = node.alive && (!stored.run.start || known.contains(node.name));
  return nodes;
}

}  // namespace

Coordinator::Coordinator(config::Topology topology, Records records, const Moment& now,
                         Duration replanning_time)
    : replanning_time_(replanning_time),
      topology_(std::move(topology)),
      run_(records.run),
      nodes_(node_records(topology_, records)),
      clips_(clip_records(topology_, records)),
      flows_(online::transplant(records.flows, names_of(records.nodes), names_of(records.clips),
                                tree_of(topology_, nodes_, clips_), next_flow(records))),
      node_ids_(ids_by_name(nodes_)),
      clip_ids_(ids_by_name(clips_)),
      health_(nodes_.size(), {.since = now.cluster, .trouble = "it has not joined"}) {
  if (run_.cluster.empty()) run_.cluster = random_hex(8);
  run_.mtu = topology_.mtu;
  run_.shape = shape_of(flows_.tree);
  flows_.take_changes();  // what was stored is no change
  take_up_bookings(std::move(records.bookings), now);
  check_clips(records, now.cluster);
  check_fit(records.run, now.cluster);
  take_up_file_requests(now);
  for (NodeId id = 0; id < nodes_.size(); ++id)
    health_[id].planned_peak = online::planned_load(flows_, id, now.cluster, never);
  changes_.everything = true;
  touch_all_configurations();
}

void Coordinator::take_up_bookings(std::vector<Booking> stored, const Moment& now) {
  std::map<std::string_view, const config::Request*> in_file;
  for (const config::Request& request : topology_.requests) in_file.emplace(request.id, &request);
  for (Booking& booking : stored) bookings_.put(std::move(booking));

  const auto edited_out = [&](const Booking& booking) {
    const auto request = in_file.find(booking.id);
    return booking.origin == Booking::Origin::file &&
           (request == in_file.end() || as_written(topology_, *request->second) != booking.written);
  };
  for (const std::string& id : bookings_.where(edited_out)) {
    release(id, Booking::State::cancelled, now.cluster);
    bookings_.erase(id);
  }
  const auto homeless = bookings_.where([&](const Booking& booking) {
    return booking.state <= Booking::State::admitted && (!find_node(booking.at) || !find_clip(booking.clip));
  });
  if (!homeless.empty()) {
    throw BadInput("the topology lacks the node or clip of these requests, which must be cancelled first: {}",
                   dmcast::join(homeless, ", "));
  }
}

void Coordinator::check_clips(const Records& before, ClusterTime now) {
  const bool renumbered = before.run.mtu != run_.mtu;
  std::set<std::string> replaced;
  for (const ClipRecord& old : before.clips) {
    const auto id = find_clip(old.name);
    if (id && (renumbered || old.live != clips_[*id].live || (old.info && !clips_[*id].info)))
      replaced.insert(old.name);
  }
  for (const online::Flow& old : before.flows) {
    if (!flows_.has(old.id) || !replaced.contains(clips_[flows_[old.id].clip].name)) continue;
    if (old.kind == online::Flow::Kind::viewer) {
      throw BadInput("{} cannot change while \"{}\" is booked or playing",
                     renumbered ? "`mtu`" : "the kind of a clip", before.clips[old.clip].name);
    }
    online::remove_flow(flows_, old.id, now);
  }
}

void Coordinator::check_fit(const RunRecord& before, ClusterTime now) {
  if (flows_.all().empty() || before.shape == run_.shape) return;
  plan_changed();
  const bool all_alive = std::ranges::all_of(
      nodes_, [](const NodeRecord& node) { return node.alive || node.incarnation.empty(); });
  if (!online::recover(flows_, now) && all_alive)
    throw BadInput("the requests that are booked or playing do not fit the new tree");
  if (const auto excess = online::find_excess(flows_, now))
    throw BadInput("{} for the requests that are booked or playing", *excess);
}

void Coordinator::take_up_file_requests(const Moment& now) {
  for (const config::Request& request : topology_.requests) {
    if (const Booking* known = bookings_.find(request.id)) {
      if (known->origin == Booking::Origin::file) continue;
      if (known->state <= Booking::State::admitted)
        throw BadInput("the id \"{}\" is taken by a booking made through the API", request.id);
    }
    Booking booking{.id = request.id,
                    .origin = Booking::Origin::file,
                    .at = topology_.nodes[request.at].name,
                    .clip = topology_.clips[request.clip].name,
                    .delay = request.delay,
                    .written = as_written(topology_, request)};
    set_start(booking, request.start, now);
    if (request.to) set_destination(booking, *request.to);
    bookings_.put(std::move(booking));
  }
  topology_.requests = {};
  const auto failures = admit_pending(now.cluster);
  if (!failures.empty()) throw BadInput("{}", dmcast::join(failures, "\n"));
}

void Coordinator::reload(config::Topology topology, const Moment& now) {
  Records current = records();
  ++current.run.reloads;
  Coordinator next(std::move(topology), std::move(current), now, replanning_time_);
  for (NodeId id = 0; id < next.nodes_.size(); ++id) {
    if (const auto old = find_node(next.nodes_[id].name)) next.health_[id] = health_[*old];
  }
  next.admissions_ = admissions_;
  *this = std::move(next);
}

Records Coordinator::records() const {
  Records records{run_, nodes_, clips_};
  records.run.next_flow = flows_.next_id();
  for (const auto& [id, booking] : bookings_.all()) records.bookings.push_back(booking);
  for (const auto& [id, flow] : flows_.all()) records.flows.push_back(flow);
  return records;
}

std::optional<NodeId> Coordinator::find_node(const std::string& name) const {
  const auto id = node_ids_.find(name);
  return id != node_ids_.end() ? std::optional(id->second) : std::nullopt;
}

std::optional<ClipId> Coordinator::find_clip(const std::string& name) const {
  const auto id = clip_ids_.find(name);
  return id != clip_ids_.end() ? std::optional(id->second) : std::nullopt;
}

}  // namespace dmcast::planner::state
