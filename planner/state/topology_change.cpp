#include "planner/state/topology_change.hpp"

#include <unordered_set>

#include "common/base/crypto.hpp"
#include "common/base/text.hpp"
#include "config/values.hpp"
#include "planner/state/configuration.hpp"

namespace dmcast::planner::state {
namespace {

std::string as_written(const config::Topology& topology, const config::Request& request) {
  const std::string start = std::visit([](auto time) { return dmcast::to_string(time); }, request.start);
  return fmt::format("{} {} {} {} {}", percent_encode(topology.nodes[request.at].name),
                     percent_encode(topology.clips[request.clip].name), start, request.delay.count(),
                     request.to ? config::to_string(*request.to) : "");
}

std::string shape_of(const config::Topology& topology) {
  online::Tree::Backups backups;
  for (const config::Node& node : topology.nodes) backups.push_back(node.backup);
  const online::Tree tree({.nodes = make_nodes(topology)}, std::move(backups));
  Digest digest;
  for (const bool backup : {false, true}) {
    for (NodeId id = 0; id < tree.size(); ++id) {
      const TreeNode& node = tree.link(online::link_into(id, backup));
      digest.add(as_bytes(fmt::format("{} {} {} {} {}\n", node.name, tree.node(node.parent).name,
                                      node.latency.count(), describe_link_amount(node, link_limit(node)),
                                      memory_limit(node))));
    }
  }
  for (const config::Clip& given : topology.clips) {
    if (given.live.empty()) continue;
    if (const Clip clip = make_clip(given, std::nullopt, topology.mtu); clip.profile)
      digest.add(as_bytes(fmt::format("{} {}\n", clip.name, clip.profile->packets_within(1h))));
  }
  return digest.hex();
}

TopologyChange::ChangedClip changed_clip(const config::Clip& clip, std::size_t mtu) {
  return {.source = clip.live.empty() ? clip.file.string() : clip.live,
          .clip = make_clip(clip, std::nullopt, mtu),
          .keep = clip.keep,
          .convert = convert_of(clip.convert),
          .labels = clip.labels,
          .in_library = clip.in_library};
}

void add_request(TopologyChange& change, const config::Request& request, const Resolver& resolve,
                 const Moment& now) {
  const config::Topology& topology = *change.topology;
  Booking& booking = change.requests.emplace_back(Booking{.id = request.id,
                                                          .origin = Booking::Origin::file,
                                                          .at = topology.nodes[request.at].name,
                                                          .clip = topology.clips[request.clip].name,
                                                          .delay = request.delay,
                                                          .written = as_written(topology, request)});
  set_start(booking, request.start, now);
  if (!request.to) return;
  booking.to = config::to_string(*request.to);
  booking.target = resolve(request.to->address);
}

/// `old` has the requests that were in force by their id, and `is_same` compares one of them with a new one.
template <typename Old, typename IsSame>
void compare_requests(TopologyChange& change, std::unordered_map<std::string_view, const Old*> old,
                      IsSame is_same, const Resolver& resolve, const Moment& now) {
  for (const config::Request& request : change.topology->requests) {
    if (const auto known = old.find(request.id); known != old.end() && is_same(*known->second, request)) {
      old.erase(known);
    } else {
      add_request(change, request, resolve, now);
    }
  }
  for (const auto& [id, request] : old) change.removed_requests.emplace_back(id);
  std::ranges::sort(change.removed_requests);
}

TopologyChange change_to(config::Topology topology) {
  TopologyChange change{.shape = shape_of(topology)};
  change.topology = std::make_shared<const config::Topology>(std::move(topology));
  return change;
}

}  // namespace

TopologyChange compare_topologies(const config::Topology& old, config::Topology given,
                                  const Resolver& resolve, const Moment& now) {
  TopologyChange change = change_to(std::move(given));
  const config::Topology& next = *change.topology;
  change.nodes_changed = old.nodes != next.nodes;

  std::unordered_map<std::string_view, const config::Clip*> clips;
  for (const config::Clip& clip : old.clips) clips.emplace(clip.name, &clip);
  for (const config::Clip& clip : next.clips) {
    const auto known = clips.extract(clip.name);
    if (!known || *known.mapped() != clip || old.mtu != next.mtu)
      change.clips.push_back(changed_clip(clip, next.mtu));
  }
  for (const auto& [name, clip] : clips) change.removed_clips.emplace_back(name);

  std::unordered_map<std::string_view, const config::Request*> requests(old.requests.size());
  for (const config::Request& request : old.requests) requests.emplace(request.id, &request);
  const auto is_same = [&](const config::Request& a, const config::Request& b) {
    return old.nodes[a.at].name == next.nodes[b.at].name &&
           old.clips[a.clip].name == next.clips[b.clip].name && a.start == b.start && a.delay == b.delay &&
           a.to == b.to;
  };
  compare_requests(change, std::move(requests), is_same, resolve, now);
  return change;
}

TopologyChange compare_with_stored(const State& stored, config::Topology given, const Resolver& resolve,
                                   const Moment& now) {
  TopologyChange change = change_to(std::move(given));
  const config::Topology& next = *change.topology;
  change.nodes_changed = true;

  std::unordered_set<std::string_view> names{""};
  for (const config::Clip& clip : next.clips) {
    change.clips.push_back(changed_clip(clip, next.mtu));
    names.insert(clip.name);
  }
  for (ClipId id = 0; id < stored.catalogue.size(); ++id) {
    const ClipRecord& clip = stored.catalogue[id];
    if (clip.in_topology && !names.contains(clip.name)) change.removed_clips.push_back(clip.name);
  }

  std::unordered_map<std::string_view, const Booking*> requests;
  for (const auto& [id, booking] : stored.bookings.all()) {
    if (booking.origin == Booking::Origin::file) requests.emplace(id, &booking);
  }
  const auto is_same = [&](const Booking& booking, const config::Request& request) {
    return booking.written == as_written(next, request);
  };
  compare_requests(change, std::move(requests), is_same, resolve, now);
  return change;
}

}  // namespace dmcast::planner::state
