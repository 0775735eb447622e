#pragma once

#include "planner/state/state.hpp"

/// The state in the words of the control protocol.
namespace dmcast::planner::state {

/// Whether both nodes can, so that all between them is.
bool is_encrypted(const State& state, NodeId one, NodeId other);
protocol::Peer peer_of(const State& state, NodeId node, NodeId peer, const std::string& secret);

/// All but its clips, inputs, outputs, children and peers, which are what a delta may leave out.
protocol::Configuration settings_of(const State& state, NodeId node);

std::vector<Endpoint> children_of(const State& state, NodeId node);

protocol::Convert convert_of(const config::Convert& given);
/// What the server has found, under what the topology says.
protocol::ClipDetails details_of(const ClipRecord& clip);
protocol::ClipEntry clip_entry(const State& state, ClipId clip, bool for_server);
/// In the topology's order, and then the library's by their names.
std::vector<protocol::ClipEntry> clip_entries(const State& state, bool for_server);

/// Each is absent if the node has nothing to do for the flow as yet.
std::optional<protocol::InputSpec> input_of(const State& state, const online::Flow& connection,
                                            ClusterTime now);
std::optional<protocol::OutputSpec> output_of(const State& state, const online::Flow& flow);

/// The server's ring of a live clip. Its id comes from the name, so it stays the same from run to run.
protocol::InputSpec live_input_of(const State& state, ClipId clip);
protocol::StreamId live_input_id(const std::string& clip);

}  // namespace dmcast::planner::state
