#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/protocol/clip_profile.hpp"
#include "config/topology.hpp"

/// The allocation problem of the paper's Section 3, with clips that end and differ in bitrate.
namespace dmcast::planner {
inline namespace model {

using config::ClipId;
using config::NodeId;
using config::Objective;

inline constexpr NodeId server_node = 0;

struct Clip {
  std::string name;
  Duration length = forever;
  /// A live clip's starts are delays, and its connections hold their link and memory at all times.
  bool live = false;
  /// Absent if the bitrate is unknown; no limit in bits or bytes then applies to the clip.
  std::optional<protocol::ClipProfile> profile;

  bool operator==(const Clip&) const = default;
};

/// A node and the link into it. The server has no link, and no limits.
struct TreeNode {
  std::string name;
  NodeId parent = server_node;
  std::vector<NodeId> children;
  std::optional<config::Bandwidth> bandwidth;
  std::optional<config::Bandwidth> reserve;
  std::optional<config::Memory> memory;
  Duration latency = config::default_latency;
  /// How long before ideal time its connections are sent: its latency plus its children's longest lead.
  Duration lead{};

  bool operator==(const TreeNode&) const = default;
};

/// The server comes first among the nodes, and every parent before its children.
struct Network {
  std::vector<TreeNode> nodes;
  std::vector<Clip> clips;
};

struct Request {
  NodeId at = 0;
  ClipId clip = 0;
  Duration start{};  ///< From the start of the run; for a live clip, the delay.
};

struct Problem {
  Network network;
  std::vector<Request> requests;
  Objective objective = Objective::total_memory;
};

/// Fills in each node's `children` and `lead` from the parents and latencies.
void link_nodes(Network& network);

/// What is known of each of a topology's clips from preparing it, by ClipId.
using Profiles = std::vector<std::optional<protocol::ClipProfile>>;

/// A clip without a profile gets one from its `duration` and `bitrate`, if it has them.
Clip make_clip(const config::Clip& given, const std::optional<protocol::ClipProfile>& profile,
               std::size_t mtu);
std::vector<TreeNode> make_nodes(const config::Topology& topology);
Network make_network(const config::Topology& topology, const Profiles& profiles);

/// Requests keep the topology's order; dates become offsets from `run_start`.
/// Throws BadInput if a limit in bits or bytes meets a requested clip of unknown bitrate.
Problem make_problem(const config::Topology& topology, const Profiles& profiles, WallTime run_start);

}  // namespace model
}  // namespace dmcast::planner
