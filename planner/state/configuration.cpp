#include "planner/state/configuration.hpp"

#include "common/base/crypto.hpp"
#include "planner/state/stores.hpp"

namespace dmcast::planner::state {
namespace {

/// The server keeps this much of a live clip beyond its longest delay: for viewers who ask for one
/// unannounced, and to backfill after an outage.
constexpr Duration live_history = 1min;
constexpr std::uint64_t blocks_without_limit = std::uint64_t{1} << 40;

/// What node `user` is to call node `id`.
std::optional<Endpoint> address_of(const State& state, NodeId id, NodeId user) {
  if (is_encrypted(state, id, user)) return protocol::alias_for(id);
  const NodeRecord& record = state.nodes[id];
  return record.incarnation.empty() || state.topology->requires_encryption ? std::nullopt
                                                                           : std::optional(record.media);
}

protocol::Schedule schedule_of(const State& state, const online::Flow& flow) {
  return {state.catalogue.key_of(flow.clip), flow.start, flow.from, flow.until};
}

/// What was counted against a link in bit/s is what the stream is held to.
void limit_rate(const online::Tree& tree, const online::Flow& connection, protocol::OutputSpec& output) {
  const auto lower = [](BitRate& rate, Amount limit) {
    rate = rate.per_second > 0 ? std::min(rate, BitRate{limit}) : BitRate{limit};
  };
  for (const online::LinkId link : tree.links_of(connection.node, *connection.route)) {
    if (!limits_bit_rate(tree.link(link))) {
      if (tree.link(link).bandwidth)
        output.link_streams =
            std::min(output.link_streams > 0 ? output.link_streams : unbounded, link_limit(tree.link(link)));
      continue;
    }
    lower(output.max_rate, tree.cost(link, connection.clip));
    lower(output.link_rate, link_limit(tree.link(link)));
  }
}

/// Those that a viewer has asked for, and then some that are booked.
std::vector<std::string> wanted_clips_of(const State& state) {
  constexpr int most_booked = 64;
  std::vector<std::string> names;
  for (const ClipId id : state.catalogue.wanted()) names.push_back(state.catalogue[id].name);
  const auto& pending = state.bookings.index().pending_by_clip;
  auto entry = pending.begin();
  for (int seen = 0; entry != pending.end() && seen < most_booked; ++seen) {
    const std::string& name = entry->second->clip;
    if (const auto id = state.catalogue.find(name); id && state.catalogue.preparing(*id))
      names.push_back(name);
    entry = pending.from(name + '\0');
  }
  return names;
}

}  // namespace

bool is_encrypted(const State& state, NodeId one, NodeId other) {
  return !state.nodes[one].identity.empty() && !state.nodes[other].identity.empty();
}

protocol::Peer peer_of(const State& state, NodeId node, NodeId peer, const std::string& secret) {
  return {protocol::alias_for(peer), state.nodes[peer].media,
          protocol::peer_key(secret, state.nodes.own_identity(node), state.nodes.own_identity(peer)),
          state.nodes[peer].incarnation};
}

protocol::Configuration settings_of(const State& state, NodeId id) {
  const TreeNode& node = state.tree().node(id);
  protocol::Configuration configuration{.running = state.run.start().has_value(),
                                        .payload_size = protocol::payload_size_for(state.topology->mtu),
                                        .reloads = id == server_node ? state.run.record().reloads : 0};
  configuration.guide_url = state.topology->guide;
  if (id == server_node) {
    for (const config::LibraryFolder& library : state.topology->library)
      configuration.library.push_back({library.folder, state.topology->folder, convert_of(library.convert)});
    configuration.wanted_clips = wanted_clips_of(state);
  }
  protocol::Assignment& assignment = configuration.assignment;
  assignment.latency = node.latency;
  if (id != server_node) assignment.parent = address_of(state, state.tree().route_to(id).source, id);
  if (id != server_node) configuration.store = store_settings_of(state, id);
  if (limits_bytes(node)) assignment.memory = Bytes{memory_limit(node)};
  for (const online::FlowSet::Entry& entry : state.flows.at(id).openings) {
    const online::Flow& opening = state.flows[entry.id];
    const auto& profile = state.tree().clip(opening.clip).profile;
    if (std::string key = state.catalogue.key_of(opening.clip); !key.empty() && profile)
      assignment.openings.push_back(
          {std::move(key), protocol::blocks_for(profile->packets_within(opening.until))});
  }
  return configuration;
}

std::vector<Endpoint> children_of(const State& state, NodeId node) {
  std::vector<Endpoint> children;
  for (const NodeId child : state.tree().fed_by(node)) {
    if (const auto address = address_of(state, child, node)) children.push_back(*address);
  }
  return children;
}

protocol::Convert convert_of(const config::Convert& given) {
  return {given.web, given.video_bitrate, given.height};
}

protocol::ClipDetails details_of(const ClipRecord& clip) {
  protocol::ClipDetails details = clip.details;
  if (!clip.labels.title.empty()) details.title = clip.labels.title;
  if (details.title.empty()) details.title = clip.name;
  if (!clip.labels.group.empty()) details.group = clip.labels.group;
  details.logo = clip.labels.logo;
  details.guide_id = clip.labels.guide_id;
  return details;
}

protocol::ClipEntry clip_entry(const State& state, ClipId id, bool for_server) {
  const ClipRecord& record = state.catalogue[id];
  protocol::ClipEntry entry{.name = record.name,
                            .key = state.catalogue.key_of(id),
                            .live = record.live,
                            .keep = record.keep,
                            .details = details_of(record)};
  if (record.info) {
    entry.length = record.info->profile.length;
    entry.packets = record.info->profile.packets;
    entry.digest = record.info->digest;
  }
  if (for_server) {
    entry.source = record.source;
    entry.folder = state.topology->folder;
    entry.convert = record.convert;
    entry.in_library = record.in_library;
  }
  return entry;
}

std::vector<protocol::ClipEntry> clip_entries(const State& state, bool for_server) {
  std::vector<protocol::ClipEntry> entries;
  entries.reserve(state.catalogue.size());
  const auto add = [&](ClipId id) {
    if (!state.catalogue[id].gone) entries.push_back(clip_entry(state, id, for_server));
  };
  for (const config::Clip& clip : state.topology->clips) add(state.catalogue.id_of(clip.name));
  for (const auto& [name, id] : state.catalogue.beyond_topology()) add(id);
  return entries;
}

std::optional<protocol::InputSpec> input_of(const State& state, const online::Flow& ring, ClusterTime now) {
  const TreeNode& node = state.tree().node(ring.node);
  const Clip& clip = state.tree().clip(ring.clip);
  protocol::InputSpec input{
      .id = ring.id,
      .course = schedule_of(state, ring),
      .sender = ring.route ? address_of(state, ring.route->source, ring.node) : std::nullopt,
      .keep = ring.buffer + ring_tail(node),
      .blocks = blocks_without_limit,
      .timed = clip.live,
      .via = ring.via,
      .buffer = ring.buffer,
      .fills = !ring.fill.empty(),
      .backfills = clip.live && ring.until - ring.from < 3 * read_ahead_of(state, ring.node) / 2};
  if (ring.via == protocol::Via::fetch) input.course.from = std::min(ring.from, ring.held_from);
  if (ring.route) input.cost = state.tree().cost(online::link_into(ring.node, ring.route->backup), ring.clip);
  if (input.course.clip.empty()) return std::nullopt;
  // A live clip's bitrate is only what the topology says, so it bounds a ring only where memory must.
  if (clip.profile && (!clip.live || limits_bytes(node)))
    input.blocks = static_cast<std::uint64_t>(ring_bytes(node, *clip.profile, ring.height(now)).count /
                                              protocol::block_size.count);
  return input;
}

std::optional<protocol::OutputSpec> output_of(const State& state, const online::Flow& flow) {
  const TreeNode& receiver = state.tree().node(flow.node);
  protocol::OutputSpec output{.id = flow.id, .course = schedule_of(state, flow), .latency = receiver.latency};
  if (output.course.clip.empty()) return std::nullopt;
  if (flow.is_ring()) {
    if (flow.via != protocol::Via::rtp) return std::nullopt;
    output.to = address_of(state, flow.node, flow.route->source);
    output.lead = receiver.lead;
    limit_rate(state.tree(), flow, output);
    return output.to ? std::optional(std::move(output)) : std::nullopt;
  }
  for (const std::string& id : state.bookings.on_flow(flow.id)) {
    const Booking& booking = state.bookings[id];
    if (booking.provisional) continue;
    output.request = id;
    output.latency = state.nodes.given(flow.node).latency;
    output.to = booking.target;
    output.framing = booking.to.starts_with("udp") ? protocol::Framing::bare : protocol::Framing::rtp;
    return output;
  }
  return std::nullopt;
}

protocol::StreamId live_input_id(const std::string& clip) {
  return static_cast<online::FlowId>(std::stoul(sign("live", clip).substr(0, 8), nullptr, 16)) |
         online::FlowTable::id_limit;
}

protocol::InputSpec live_input_of(const State& state, ClipId clip) {
  return {.id = live_input_id(state.catalogue[clip].name),
          .course = {.clip = state.catalogue.key_of(clip)},
          .keep = std::max(live_history + state.flows.longest_delay(clip), state.catalogue[clip].keep) +
                  ring_tail(state.tree().node(server_node)),
          .blocks = blocks_without_limit,
          .timed = true};
}

}  // namespace dmcast::planner::state
