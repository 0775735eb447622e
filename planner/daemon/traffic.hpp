#pragma once

#include <map>

#include "planner/state/coordinator.hpp"

/// What the links carry, beside what they would if each viewer had a stream of its own from the server.
namespace dmcast::planner::daemon {

/// By NodeId, the viewers who are served through the link into it. The server's entry has those of all
/// relays.
std::vector<std::int64_t> unicast_streams(const state::Coordinator& state);

/// The streams that the relays are receiving from the server.
std::int64_t upstream_streams(const state::Coordinator& state);

/// Follows the nodes' counts, each of which begins again when its daemon does.
class TrafficMeter {
 public:
  struct Totals {
    std::uint64_t upstream_bytes = 0;  ///< RTP bytes that relays received from the server.
    std::uint64_t unicast_bytes = 0;   ///< What the relays sent their viewers, as RTP bytes on a link.
  };

  /// Wanted about as often as the nodes report.
  void read(const state::Coordinator& state, ClusterTime now);
  const Totals& totals() const { return totals_; }
  /// Whether the node's counts of lost, dropped and unsent datagrams have stood still for a good while.
  bool loss_is_past(const state::Coordinator& state, NodeId id, ClusterTime now) const;

 private:
  struct Reading {
    std::string incarnation;
    std::uint64_t link_bytes = 0;
    std::uint64_t viewer_packets = 0;
    std::uint64_t losses = 0;
    ClusterTime last_loss;
  };

  std::map<std::string, Reading> last_;  // by name, which outlasts a reload
  Totals totals_;
};

}  // namespace dmcast::planner::daemon
