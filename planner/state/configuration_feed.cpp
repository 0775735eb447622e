#include "planner/state/configuration_feed.hpp"

#include "planner/state/configuration.hpp"

namespace dmcast::planner::state {
namespace {

bool same_settings(const protocol::Configuration& a, const protocol::Configuration& b) {
  return a.running == b.running && a.payload_size == b.payload_size && a.reloads == b.reloads &&
         a.assignment == b.assignment && a.store == b.store && a.guide_url == b.guide_url &&
         a.library == b.library && a.wanted_clips == b.wanted_clips;
}

bool is_empty_delta(const protocol::Configuration& delta) {
  const protocol::Assignment& assignment = delta.assignment;
  return delta.clips.empty() && delta.removed_clips.empty() && assignment.inputs.empty() &&
         assignment.outputs.empty() && assignment.removed.empty() && !assignment.children &&
         assignment.peers.empty() && assignment.removed_peers.empty();
}

}  // namespace

void ConfigurationFeed::note(NodeChanges changes) {
  changes_.flows.merge(changes.flows);
  changes_.live_clips.merge(changes.live_clips);
  changes_.children = changes_.children || changes.children;
}

std::optional<protocol::Configuration> ConfigurationFeed::next(const State& state, ClusterTime now) {
  if (!settings_) return whole(state, now);
  const protocol::Configuration before = *settings_;
  protocol::Configuration changed = delta(state, now);
  if (is_empty_delta(changed) && same_settings(before, *settings_)) return std::nullopt;
  if (changed.store == before.store) changed.store.reset();
  return takes_deltas_ ? std::move(changed) : whole(state, now);
}

protocol::Configuration ConfigurationFeed::whole(const State& state, ClusterTime now) {
  changes_ = {};
  streams_.clear();
  peers_.clear();
  catalogue_revision_ = state.catalogue.revision();
  protocol::Configuration configuration = settings_.emplace(settings_of(state, node_));
  protocol::Assignment& assignment = configuration.assignment;
  assignment.children = children_ = children_of(state, node_);
  add_peer(state, state.tree().route_to(node_).source, assignment);
  for (const NodeId child : state.tree().fed_by(node_)) add_peer(state, child, assignment);

  const online::NodeFlows& flows = state.flows.at(node_);
  for (const online::FlowId id : flows.rings.ids_until(state.horizon)) add_flow(state, id, now, assignment);
  for (const online::FlowId id : flows.sent.ids_until(takes_deltas_ ? state.horizon : never))
    add_flow(state, id, now, assignment);
  for (const std::string& request :
       state.bookings.index().collected_early_by_node.ids(state.nodes[node_].name)) {
    if (const online::FlowId id = state.bookings[request].flow; !streams_.contains(id))
      add_flow(state, id, now, assignment);
  }
  for (ClipId clip = 0; node_ == server_node && clip < state.catalogue.size(); ++clip) {
    if (state.catalogue[clip].live) add_live_input(state, state.catalogue[clip].name, assignment);
  }
  return configuration;
}

protocol::Configuration ConfigurationFeed::delta(const State& state, ClusterTime now) {
  NodeChanges changes = std::exchange(changes_, {});
  protocol::Configuration configuration = settings_.emplace(settings_of(state, node_));
  protocol::Assignment& assignment = configuration.assignment;
  assignment.delta = true;
  add_peer(state, state.tree().route_to(node_).source, assignment);
  if (changes.children) {
    for (auto peer = peers_.begin(); peer != peers_.end();) add_peer(state, (peer++)->first, assignment);
    for (const NodeId child : state.tree().fed_by(node_)) add_peer(state, child, assignment);
    if (std::vector<Endpoint> children = children_of(state, node_); children != children_)
      assignment.children = children_ = std::move(children);
  }
  for (std::string& name :
       state.catalogue.changed_since(std::exchange(catalogue_revision_, state.catalogue.revision()))) {
    if (const auto clip = state.catalogue.find(name); clip && !state.catalogue[*clip].gone) {
      configuration.clips.push_back(clip_entry(state, *clip, node_ == server_node));
    } else {
      configuration.removed_clips.push_back(name);
    }
    if (node_ == server_node) changes.live_clips.insert(std::move(name));
  }
  for (const online::FlowId id : changes.flows) add_flow(state, id, now, assignment);
  for (const std::string& clip : changes.live_clips) add_live_input(state, clip, assignment);
  return configuration;
}

bool ConfigurationFeed::is_due(const State& state, const online::Flow& flow) const {
  if (state.flows.begins(flow.id) <= state.horizon) return true;
  if (flow.is_ring()) return false;
  // A node without deltas cannot ask for a client who comes early, so it must know of all that may come.
  return std::ranges::any_of(state.bookings.on_flow(flow.id), [&](const std::string& id) {
    return state.bookings[id].collected_early || (!takes_deltas_ && state.bookings[id].to.empty());
  });
}

void ConfigurationFeed::add_flow(const State& state, online::FlowId id, ClusterTime now,
                                 protocol::Assignment& assignment) {
  const auto append = [](auto& specs, auto spec) {
    if (spec) specs.push_back(std::move(*spec));
    return spec.has_value();
  };
  bool sent = false;
  if (state.flows.has(id) && is_due(state, state.flows[id])) {
    const online::Flow& flow = state.flows[id];
    if (flow.route && flow.route->source == node_) {
      sent = append(assignment.outputs, output_of(state, flow));
    } else if (flow.node == node_ && flow.kind == online::Flow::Kind::connection) {
      sent = append(assignment.inputs, input_of(state, flow, now));
    }
    if (sent && flow.route) add_peer(state, flow.node == node_ ? flow.route->source : flow.node, assignment);
  }
  note_sent(id, sent, assignment);
}

void ConfigurationFeed::add_live_input(const State& state, const std::string& name,
                                       protocol::Assignment& assignment) {
  const auto clip = state.catalogue.find(name);
  const bool live = clip && state.catalogue[*clip].live;
  if (live) assignment.inputs.push_back(live_input_of(state, *clip));
  note_sent(live_input_id(name), live, assignment);
}

void ConfigurationFeed::add_peer(const State& state, NodeId peer, protocol::Assignment& assignment) {
  if (peer == node_ || !is_encrypted(state, node_, peer)) {
    if (peers_.erase(peer) > 0) assignment.removed_peers.push_back(protocol::alias_for(peer));
    return;
  }
  const auto stamp = std::tie(state.nodes[peer].incarnation, state.nodes[peer].media,
                              state.nodes.given(peer).credential, state.nodes.given(node_).credential);
  if (PeerStamp& known = peers_[peer]; known != stamp) {
    known = stamp;
    assignment.peers.push_back(peer_of(state, node_, peer, secret_));
  }
}

void ConfigurationFeed::note_sent(protocol::StreamId id, bool sent, protocol::Assignment& assignment) {
  if (sent) {
    streams_.insert(id);
  } else if (streams_.erase(id) > 0) {
    assignment.removed.push_back(id);
  }
}

}  // namespace dmcast::planner::state
