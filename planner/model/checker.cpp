#include "planner/model/checker.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "planner/model/usage.hpp"

namespace dmcast::planner {
inline namespace model {
namespace {

/// The starts that each node can send.
class Coverage {
 public:
  explicit Coverage(std::vector<Connection> connections) : reaches_(std::move(connections)) {
    std::ranges::sort(reaches_);
    // Each buffer is stretched to the end of any that holds it, so that only the latest need be asked.
    for (std::size_t i = 1; i < reaches_.size(); ++i) {
      const Connection& before = reaches_[i - 1];
      Connection& next = reaches_[i];
      if (before.node != next.node || before.clip != next.clip) continue;
      next.buffer = std::max(next.buffer, before.start + before.buffer - next.start);
    }
  }

  bool can_send(NodeId node, ClipId clip, Duration start) const {
    if (node == server_node) return true;
    const auto after = std::ranges::upper_bound(reaches_, Connection{node, clip, start, Duration::max()});
    if (after == reaches_.begin()) return false;
    const Connection& latest = *std::prev(after);
    return latest.node == node && latest.clip == clip && start <= latest.start + latest.buffer;
  }

 private:
  std::vector<Connection> reaches_;
};

}  // namespace

std::vector<std::string> check_plan(const Problem& problem, const std::vector<Connection>& connections) {
  const auto& [nodes, clips] = problem.network;
  for (const Connection& c : connections) {
    if (c.node == server_node || c.node >= nodes.size() || c.clip >= clips.size() || c.buffer < 0s) {
      return {"a connection is not into a relay, or has no clip, or has a negative buffer"};
    }
  }
  std::vector<std::string> faults;
  const Coverage coverage(connections);
  for (const Request& r : problem.requests) {
    if (coverage.can_send(r.at, r.clip, r.start)) continue;
    faults.push_back(fmt::format("no buffer at \"{}\" serves the request for \"{}\" at {}", nodes[r.at].name,
                                 clips[r.clip].name, to_string(r.start)));
  }
  for (const Connection& c : connections) {
    if (coverage.can_send(nodes[c.node].parent, c.clip, c.start)) continue;
    faults.push_back(fmt::format("no buffer feeds the connection of \"{}\" at {} into \"{}\"",
                                 clips[c.clip].name, to_string(c.start), nodes[c.node].name));
  }
  const std::vector<Usage> usage = measure_usage(problem.network, connections);
  for (NodeId id = 1; id < nodes.size(); ++id) {
    const TreeNode& node = nodes[id];
    if (const Amount limit = booked_link_limit(problem.network, node); usage[id].link > limit) {
      faults.push_back(fmt::format("the link into \"{}\" would carry {}, but has {} for bookings", node.name,
                                   describe_link_amount(node, usage[id].link),
                                   describe_link_amount(node, limit)));
    }
    if (const Amount limit = memory_limit(node); usage[id].memory > limit) {
      faults.push_back(fmt::format("relay \"{}\" would hold {}, but has {}", node.name,
                                   describe_memory_amount(node, usage[id].memory),
                                   describe_memory_amount(node, limit)));
    }
  }
  return faults;
}

}  // namespace model
}  // namespace dmcast::planner
