#include "tests/planner/flow_checker/flow_checker.hpp"

#include <fmt/core.h>

#include <utility>

namespace dmcast::test {
namespace {

using planner::NodeId;
using planner::online::Flow;
using planner::online::Leg;

/// Amounts that are each taken for a time.
class Sweep {
 public:
  void take(ClusterTime from, ClusterTime until, std::int64_t amount) {
    if (from >= until) return;
    changes_[from] += amount;
    changes_[until] -= amount;
  }

  std::int64_t most() const {
    std::int64_t level = 0;
    std::int64_t most = 0;
    for (const auto& [time, change] : changes_) most = std::max(most, level += change);
    return most;
  }

 private:
  std::map<ClusterTime, std::int64_t> changes_;
};

std::int64_t number_in(const config::Bandwidth& bandwidth) {
  const auto* rate = std::get_if<BitRate>(&bandwidth);
  return rate != nullptr ? rate->per_second : std::get<config::Streams>(bandwidth).count;
}

class Checker {
 public:
  Checker(const planner::online::FlowTable& table, ClusterTime now, Failures failures)
      : flows_(table.all()), tree_(table.tree()), now_(now), failures_(failures), leads_(tree_.size()) {
    for (NodeId id = 1; id < tree_.size(); ++id) {
      Duration lead{};
      for (NodeId above = id; above != 0; above = tree_.node(above).parent)
        leads_[above] = std::max(leads_[above], lead += tree_.node(above).latency);
    }
  }

  std::vector<std::string> run() {
    for (const auto& [id, flow] : flows_) {
      check_legs(flow);
      if (flow.kind != Flow::Kind::viewer) take_memory(flow);
      if (flow.kind == Flow::Kind::connection && flow.route) take_links(flow);
      if (!flow.fill.empty()) take_fill(flow);
    }
    for (const auto& [link, load] : links_) check_link(tree_.link(link), load);
    for (const auto& [id, memory] : memory_) {
      const config::Memory& given = *tree_.node(id).memory;
      const auto* bytes = std::get_if<Bytes>(&given);
      const std::int64_t limit = bytes != nullptr ? bytes->count : std::get<Duration>(given).count();
      if (memory.most() > limit) fault("{} holds {} of {}", tree_.node(id).name, memory.most(), limit);
    }
    return std::move(faults_);
  }

 private:
  struct LinkLoad {
    Sweep all;
    Sweep booked;
  };

  template <typename... Args>
  void fault(fmt::format_string<Args...> format, Args&&... args) {
    faults_.push_back(fmt::format(format, std::forward<Args>(args)...));
  }

  static std::int64_t stream_size(const planner::TreeNode& link, const planner::Clip& clip) {
    if (std::holds_alternative<config::Streams>(*link.bandwidth)) return 1;
    return clip.profile ? clip.profile->wire_rate(link.latency / 2).per_second
                        : number_in(*link.bandwidth) + 1;
  }

  void take_links(const Flow& flow) {
    const ClusterTime sent = flow.start - leads_[flow.node];
    const ClusterTime from = std::max(now_, sent + flow.from);
    const ClusterTime until = sent + flow.until + flow.overrun;
    for (NodeId id = flow.node; id != flow.route->source;
         id = flow.route->backup ? flow.route->source : tree_.node(id).parent) {
      if (id == 0) return fault("flow {} comes from a node that is not above it", flow.id);
      const auto link = planner::online::link_into(id, flow.route->backup);
      if (!tree_.link(link).bandwidth) continue;
      const std::int64_t size = stream_size(tree_.link(link), tree_.clip(flow.clip));
      links_[link].all.take(from, until, size);
      if (flow.booked) links_[link].booked.take(from, until, size);
    }
  }

  void take_fill(const Flow& holding) {
    for (NodeId id = holding.node; id != 0; id = tree_.node(id).parent) {
      const planner::TreeNode& link = tree_.node(id);
      if (!link.bandwidth) continue;
      const int slowdown = std::holds_alternative<BitRate>(*link.bandwidth) ? holding.fill_slowdown : 1;
      links_[planner::online::link_into(id, false)].all.take(
          std::max(now_, ClusterTime(holding.fill.from)), ClusterTime(holding.fill.until),
          stream_size(link, tree_.clip(holding.clip)) / slowdown);
    }
  }

  void check_link(const planner::TreeNode& link, const LinkLoad& load) {
    const std::int64_t limit = number_in(*link.bandwidth);
    if (load.all.most() > limit) fault("a link into {} carries {} of {}", link.name, load.all.most(), limit);
    if (!link.reserve || failures_ == Failures::possible) return;
    std::int64_t unit = 1;
    for (planner::ClipId id = 0;
         std::holds_alternative<config::Streams>(*link.reserve) && id < tree_.clip_count(); ++id) {
      if (tree_.clip(id).profile) unit = std::max(unit, stream_size(link, tree_.clip(id)));
    }
    if (load.booked.most() > std::max<std::int64_t>(limit - number_in(*link.reserve) * unit, 0))
      fault("bookings take {} of the link into {}, and so its reserve", load.booked.most(), link.name);
  }

  void take_memory(const Flow& ring) {
    const planner::TreeNode& node = tree_.node(ring.node);
    const planner::Clip& clip = tree_.clip(ring.clip);
    if (!node.memory || ring.on_disk) return;
    const Duration oldest = std::max(ring.held_from, now_ - ring.start - ring.buffer);
    const Duration video = ring.kind == Flow::Kind::opening
                               ? ring.until
                               : std::max<Duration>(std::min(ring.buffer, ring.until - oldest), 0s);
    const ClusterTime from = ring.start + std::min(ring.from, ring.held_from);
    const ClusterTime until = ring.start + ring.until + ring.buffer;
    if (std::holds_alternative<Duration>(*node.memory))
      return memory_[ring.node].take(std::max(now_, from), until, video.count());
    if (!clip.profile) return fault("ring {} has no known size", ring.id);
    const Duration early = leads_[ring.node] + protocol::burst_span;
    const Duration tail = node.latency + 500ms;
    const std::uint64_t blocks = protocol::blocks_for(clip.profile->packets_within(early + video + tail));
    memory_[ring.node].take(std::max(now_, from - early), until + tail,
                            protocol::bytes_of_blocks(blocks).count);
  }

  void check_legs(const Flow& flow) {
    if (flow.kind == Flow::Kind::opening || flow.is_holding()) return;
    Duration needed = std::max(flow.from, now_ - flow.start);
    bool has_gap = false;
    Duration previous_end = -forever;
    for (const Leg& leg : flow.legs) {
      if (leg.from < std::exchange(previous_end, leg.until)) fault("the legs of flow {} overlap", flow.id);
      check_leg(flow, leg, std::max(leg.from, needed));
      has_gap = has_gap || leg.from > needed;
      needed = std::max(needed, leg.until);
    }
    const bool from_the_server = flow.route && flow.route->source == 0;
    if (failures_ == Failures::none && !from_the_server && (has_gap || needed < flow.until))
      fault("flow {} has a gap", flow.id);
  }

  /// `from` is where the part of the leg begins that is still to be read.
  void check_leg(const Flow& reader, const Leg& leg, Duration from) {
    const auto found = flows_.find(leg.ring);
    if (found == flows_.end()) return fault("flow {} reads ring {}, which is gone", reader.id, leg.ring);
    const Flow& ring = found->second;
    if (ring.kind == Flow::Kind::viewer || !reader.route || ring.node != reader.route->source ||
        ring.clip != reader.clip)
      return fault("flow {} reads {}, which is no ring of its clip at its source", reader.id, ring.id);
    if (from >= leg.until) return;
    if (reader.start < ring.start || reader.start > ring.start + ring.buffer)
      fault("flow {} is beyond the buffer of ring {}", reader.id, ring.id);
    if (from < ring.held_from || leg.until > ring.until)
      fault("flow {} reads a stretch that ring {} does not hold", reader.id, ring.id);
  }

  const std::unordered_map<planner::online::FlowId, Flow>& flows_;
  const planner::online::Tree& tree_;
  ClusterTime now_;
  Failures failures_;
  std::vector<Duration> leads_;
  std::map<planner::online::LinkId, LinkLoad> links_;
  std::map<NodeId, Sweep> memory_;
  std::vector<std::string> faults_;
};

}  // namespace

std::vector<std::string> check_flows(const planner::online::FlowTable& flows, ClusterTime now,
                                     Failures failures) {
  return Checker(flows, now, failures).run();
}

}  // namespace dmcast::test
