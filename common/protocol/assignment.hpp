#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/base/endpoint.hpp"
#include "common/protocol/rtp.hpp"

/// What a node's data path is to do. Applying it twice changes nothing.
namespace dmcast::protocol {

/// The packets of a clip that are due from `from` up to `until`; each has its turn at `start` + due.
struct Schedule {
  std::string clip;  ///< Names the content: the same key means the same packets.
  ClusterTime start;
  Duration from{};
  Duration until = forever;

  /// Whether the two differ at most in where they begin and end.
  bool same_stream(const Schedule& other) const { return clip == other.clip && start == other.start; }
  bool operator==(const Schedule&) const = default;
};

enum class Via {
  rtp,    ///< The sender pushes all of it.
  fetch,  ///< The node fetches what it lacks of it, when it is wanted.
  store   ///< It crosses no link: the node has it in its store, and is to keep it.
};

/// A connection into this node, and its ring.
struct InputSpec {
  StreamId id = 0;
  Schedule course;
  std::optional<Endpoint> sender;  ///< Absent while it has none, and for a server's live source.
  Duration keep{};                 ///< How long after its turn a packet is still needed.
  std::uint64_t blocks = 0;        ///< The ring's capacity.
  /// A live clip, whose true rate is unknown. Time bounds the ring; `blocks` is what it is sure of, and it
  /// may take more of what the node's memory has spare.
  bool timed = false;
  Via via = Via::rtp;
  Duration buffer{};      ///< How much later than its own start its last reader's is.
  std::int64_t cost = 0;  ///< What it takes of the link, in the unit of the link's limit.
  bool fills = false;     ///< It is in the store only once the node has fetched it, which it is to do now.
  /// A short patch of a live clip. All of it is to be fetched at once too, into the ring that it leads up to.
  bool backfills = false;

  bool operator==(const InputSpec&) const = default;
};

enum class Framing {
  hop,  ///< RTP with dmcast's extension and repair.
  rtp,  ///< Plain RTP.
  bare  ///< TS alone.
};

/// A stream out of this node.
struct OutputSpec {
  StreamId id = 0;
  Schedule course;
  Duration lead{};     ///< Packets leave this long before their turn.
  Duration latency{};  ///< The repair budget of the hop that it crosses.
  /// The request that it serves; empty for a connection to a relay.
  std::string request;
  /// Where to send it. Without it, the output waits for the request's viewer to collect it.
  std::optional<Endpoint> to;
  Framing framing = Framing::hop;
  BitRate max_rate;  ///< On the wire; zero for no limit.
  /// Of the narrowest link on its way; zero for no limit. A live stream may exceed `max_rate` by what the
  /// other streams to that node leave of this.
  BitRate link_rate;
  /// The same for links whose limit is a number of streams. Repair may use what either leaves spare.
  std::int64_t link_streams = 0;

  bool operator==(const OutputSpec&) const = default;
};

/// Blocks at the beginning of a clip to keep for viewers who have not come yet.
struct OpeningSpec {
  std::string clip;
  std::uint64_t blocks = 0;

  bool operator==(const OpeningSpec&) const = default;
};

/// A neighbour with which everything is encrypted.
struct Peer {
  /// What the rest of the assignment calls it. Its true address may be unknown, or be another's too behind
  /// NAT.
  Endpoint alias;
  Endpoint address;  ///< Where to send until it has been heard from.
  std::string key;
  std::string incarnation;

  bool operator==(const Peer&) const = default;
};

/// Aliases lie in 240.0.0.0/8, which is reserved, so that no machine has one.
inline Endpoint alias_for(std::size_t node) {
  const auto byte = [&](int shift) { return static_cast<std::uint8_t>(node >> shift); };
  return {{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 240, byte(16), byte(8), byte(0)}}, 1};
}
inline bool is_alias(const Endpoint& address) {
  return address.ip.is_v4() && address.ip.bytes[12] == 240 && address.port == 1;
}

struct Assignment {
  Duration latency{};              ///< The repair budget of the hop into this node.
  std::optional<Endpoint> parent;  ///< Tested with echoes, also while no stream crosses the link.
  /// Whose echoes are answered. A delta leaves it out if it has not changed.
  std::optional<std::vector<Endpoint>> children;
  std::vector<InputSpec> inputs;
  std::vector<OutputSpec> outputs;
  std::vector<OpeningSpec> openings;
  /// The node's `memory`, if that is a size.
  std::optional<Bytes> memory;
  std::vector<Peer> peers;

  /// In a delta, `inputs`, `outputs` and `peers` have only those that are new or changed, and these name
  /// those that are gone. All else is whole.
  bool delta = false;
  std::vector<StreamId> removed;
  std::vector<Endpoint> removed_peers;

  bool operator==(const Assignment&) const = default;
};

/// Which of the streams that a node has, by id, an assignment with these inputs or outputs takes away.
template <typename Spec, typename Streams>
std::vector<StreamId> removed_by(const Assignment& assignment, const std::vector<Spec>& specs,
                                 const Streams& present) {
  if (assignment.delta) return assignment.removed;
  std::set<StreamId> gone;
  for (const auto& [id, stream] : present) gone.insert(id);
  for (const Spec& spec : specs) gone.erase(spec.id);
  return {gone.begin(), gone.end()};
}

}  // namespace dmcast::protocol
