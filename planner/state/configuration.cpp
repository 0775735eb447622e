#include "planner/state/configuration.hpp"

#include "common/base/crypto.hpp"

namespace dmcast::planner::state {
namespace {

/// The server keeps at least this much of a live clip, for viewers who ask for a delay unannounced.
constexpr Duration live_history = 1min;
constexpr std::uint64_t blocks_without_limit = std::uint64_t{1} << 40;

class AssignmentBuilder {
 public:
  AssignmentBuilder(const Coordinator& coordinator, NodeId id, const std::vector<protocol::ClipEntry>& clips,
                    ClusterTime now)
      : coordinator_(coordinator),
        flows_(coordinator.flows()),
        tree_(flows_.tree),
        id_(id),
        node_(tree_.node(id)),
        clips_(clips),
        now_(now) {}

  protocol::Assignment build() {
    assignment_.latency = node_.latency;
    assignment_.children.emplace();
    if (id_ != server_node) assignment_.parent = address_of(tree_.route_to(id_).source);
    for (NodeId other = 1; other < tree_.size(); ++other) {
      const auto address = tree_.route_to(other).source == id_ ? address_of(other) : std::nullopt;
      if (address) assignment_.children->push_back(*address);
    }
    for (const online::FlowId ring : flows_.rings_at(id_)) add_ring(flows_[ring]);
    for (const online::FlowId flow : flows_.sent_by(id_)) add_output(flows_[flow]);
    for (ClipId clip = 0; id_ == server_node && clip < clips_.size(); ++clip) {
      if (clips_[clip].live) add_live_source(clip);
    }
    return std::move(assignment_);
  }

 private:
  std::optional<Endpoint> address_of(NodeId id) const {
    const NodeRecord& record = coordinator_.nodes()[id];
    return record.incarnation.empty() ? std::nullopt : std::optional(record.media);
  }

  protocol::Schedule course_of(const online::Flow& flow) const {
    return {clips_[flow.clip].key, flow.start, flow.from, flow.until};
  }

  void add_ring(const online::Flow& ring) {
    const Clip& clip = tree_.clip(ring.clip);
    if (clips_[ring.clip].key.empty()) return;
    if (ring.kind == online::Flow::Kind::opening) {
      assignment_.openings.push_back(
          {clips_[ring.clip].key, protocol::blocks_for(clip.profile->packets_within(ring.until))});
      return;
    }
    // A live clip's bitrate is only what the topology says, so it bounds a ring only where memory must.
    const bool sized = clip.profile && (!clip.live || limits_bytes(node_));
    const auto blocks = [&] {
      return ring_bytes(node_, *clip.profile, ring.height(now_)).count / protocol::block_size.count;
    };
    assignment_.inputs.push_back(
        {.id = ring.id,
         .course = course_of(ring),
         .sender = ring.route ? address_of(ring.route->source) : std::nullopt,
         .keep = ring.buffer + ring_tail(node_),
         .blocks = sized ? static_cast<std::uint64_t>(blocks()) : blocks_without_limit,
         .timed = clip.live});
  }

  void add_output(const online::Flow& flow) {
    if (clips_[flow.clip].key.empty()) return;
    protocol::OutputSpec output{
        .id = flow.id, .course = course_of(flow), .latency = tree_.node(flow.node).latency};
    if (flow.is_ring()) {
      output.to = address_of(flow.node);
      if (!output.to) return;
      output.lead = tree_.node(flow.node).lead;
      // What was counted against a link in bit/s is what the stream is held to.
      for (const online::LinkId link : tree_.links_of(flow.node, *flow.route)) {
        if (!limits_bit_rate(tree_.link(link))) continue;
        const BitRate rate{tree_.cost(link, flow.clip)};
        output.max_rate = output.max_rate.per_second > 0 ? std::min(output.max_rate, rate) : rate;
      }
    } else {
      const Booking& booking =
          *coordinator_.bookings().find(coordinator_.bookings().on_flow(flow.id).front());
      output.request = booking.id;
      output.to = booking.target;
      output.framing = booking.to.starts_with("udp") ? protocol::Framing::bare : protocol::Framing::rtp;
    }
    assignment_.outputs.push_back(std::move(output));
  }

  void add_live_source(ClipId clip) {
    Duration history = live_history;
    for (const online::FlowId id : flows_.sent_by(id_)) {
      if (flows_[id].clip == clip) history = std::max(history, flows_[id].start.time_since_epoch());
    }
    // An id from the name stays the same when a reload puts the clips in another order.
    const auto hash =
        static_cast<online::FlowId>(std::stoul(sign("live", clips_[clip].name).substr(0, 8), nullptr, 16));
    assignment_.inputs.push_back({.id = hash | online::FlowTable::id_limit,
                                  .course = {.clip = clips_[clip].key},
                                  .keep = history + ring_tail(node_),
                                  .blocks = blocks_without_limit,
                                  .timed = true});
  }

  const Coordinator& coordinator_;
  const online::FlowTable& flows_;
  const online::Tree& tree_;
  NodeId id_;
  const TreeNode& node_;
  const std::vector<protocol::ClipEntry>& clips_;
  ClusterTime now_;
  protocol::Assignment assignment_;
};

protocol::ClipEntry clip_entry(const Coordinator& coordinator, ClipId id, bool for_server) {
  const ClipRecord& record = coordinator.clips()[id];
  protocol::ClipEntry entry{.name = record.name, .live = coordinator.flows().tree.clip(id).live};
  if (record.info) {
    entry.length = record.info->profile.length;
    entry.packets = record.info->profile.packets;
    entry.digest = record.info->digest;
  }
  if (record.info || entry.live) entry.key = protocol::clip_key(entry.name, entry.digest);
  if (for_server) {
    entry.source = record.source;
    entry.folder = coordinator.topology().folder;
  }
  return entry;
}

}  // namespace

protocol::Configuration configuration_of(const Coordinator& coordinator, NodeId node, ClusterTime now) {
  protocol::Configuration configuration{
      .running = coordinator.run().start.has_value(),
      .payload_size = protocol::payload_size_for(coordinator.topology().mtu),
      .reloads = coordinator.run().reloads};
  for (ClipId clip = 0; clip < coordinator.clips().size(); ++clip) {
    configuration.clips.push_back(clip_entry(coordinator, clip, node == server_node));
  }
  configuration.assignment = AssignmentBuilder(coordinator, node, configuration.clips, now).build();
  return configuration;
}

}  // namespace dmcast::planner::state
