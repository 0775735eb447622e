#pragma once

#include <unordered_map>

#include "planner/state/records.hpp"

/// What the links carry, beside what they would if each viewer had a stream of its own from the server.
namespace dmcast::planner::state {

/// Follows the nodes' counts, each of which begins again when its daemon does.
class TrafficMeter {
 public:
  struct Totals {
    std::uint64_t upstream_bytes = 0;  ///< RTP bytes that relays received from the server.
    std::uint64_t unicast_bytes = 0;   ///< What the relays sent their viewers, as RTP bytes on a link.
  };

  /// `source` is the node that feeds it, and is absent for the server.
  void read(const NodeRecord& node, std::optional<NodeId> source, const protocol::Status& status,
            ClusterTime now);
  const Totals& totals() const { return totals_; }
  /// Whether the node's counts of lost, dropped and unsent datagrams have stood still for a good while.
  bool loss_is_past(const std::string& node, ClusterTime now) const;

 private:
  struct Reading {
    std::string incarnation;
    std::uint64_t link_bytes = 0;
    std::uint64_t viewer_packets = 0;
    std::uint64_t losses = 0;
    ClusterTime last_loss;
  };

  std::unordered_map<std::string, Reading> last_;
  Totals totals_;
};

}  // namespace dmcast::planner::state
