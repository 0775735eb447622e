#include "planner/state/state.hpp"

#include "common/base/error.hpp"

namespace dmcast::planner::state {
namespace {

/// Flows are sent before they are stored, so the nodes may have some with ids that the store never saw.
constexpr online::FlowId ids_skipped_at_restart = 1U << 16;

online::FlowId next_flow_id(const Records& records) {
  if (!records.run.start) return records.run.next_flow;
  online::FlowId next = records.run.next_flow;
  for (const online::Flow& flow : records.flows) next = std::max(next, flow.id + 1);
  return (next + ids_skipped_at_restart) % online::FlowTable::id_limit;
}

/// The store has the names that the flows refer to, but neither links nor limits.
online::Tree bare_tree(const Nodes& nodes, const Catalogue& catalogue) {
  Network network;
  for (NodeId id = 0; id < nodes.size(); ++id) network.nodes.push_back({.name = nodes[id].name});
  for (ClipId id = 0; id < catalogue.size(); ++id) {
    const ClipRecord& clip = catalogue[id];
    network.clips.push_back(clip.info ? Clip{clip.name, clip.info->profile.length, false, clip.info->profile}
                                      : Clip{clip.name, forever, clip.live});
  }
  return online::Tree(std::move(network));
}

}  // namespace

State::State(Records records, ClusterTime now)
    : run(records.run),
      nodes(std::move(records.nodes), now),
      catalogue(std::move(records.clips)),
      bookings(std::move(records.bookings)),
      flows(bare_tree(nodes, catalogue), next_flow_id(records)),
      horizon(now + flow_horizon) {
  flows.advance(now);
  for (const online::Flow& flow : records.flows) {
    if (flow.node >= nodes.size() || flow.clip >= catalogue.size() ||
        (flow.route && flow.route->source >= nodes.size()))
      throw Failure("stored flow {} is at a node or of a clip that is not stored", flow.id);
  }
  flows.restore(std::move(records.flows));
}

void State::resend(const online::Flow& flow) {
  notices[flow.node].flows.insert(flow.id);
  if (flow.route) notices[flow.route->source].flows.insert(flow.id);
}

Transaction::Transaction(State& state)
    : state_(state), flows_(state.flows), bookings_(state.bookings.mark()), run_(state.run.mark()) {}

Transaction::~Transaction() {
  if (kept_) return;
  state_.bookings.rewind(bookings_);
  state_.run.rewind(std::move(run_));
}

}  // namespace dmcast::planner::state
