#pragma once

#include <list>
#include <unordered_map>

#include "relay/engine/clip_supply.hpp"
#include "relay/engine/gap_list.hpp"

namespace dmcast::relay::engine {

/// All connections into a node, and their rings. No step costs time for those that have not begun.
class InputTable {
 public:
  InputTable(Supplies& supplies, protocol::ReceiveCounts& counts) : supplies_(supplies), counts_(counts) {}

  void assign(const protocol::Assignment& assignment);
  bool empty() const { return inputs_.empty(); }

  /// Returns false unless the packet belongs to a connection from that sender.
  bool receive(const Endpoint& from, const protocol::HopPacket& hop, ClusterTime now);
  /// Takes a packet of a live clip whose source is this node.
  void ingest(const ClipSupply& supply, const protocol::Packet& packet, ClusterTime now);

  void request_repairs(ClusterTime now, Duration round_trip, protocol::DatagramSender& sender);
  ClusterTime repair_deadline() const { return repair_at_; }

  /// A stretch that a ring lacks and that somebody is still to read.
  struct Missing {
    protocol::StreamId input = 0;
    std::string clip;
    Gap slice;
  };
  /// As GapList::take_slice(), for each connection in turn.
  std::optional<Missing> take_missing(ClusterTime now);
  bool has_gaps() const { return !with_gaps_.empty(); }
  void put_back(const Missing& missing);
  void backfill(const Missing& missing, const protocol::Packet& packet);

  /// Frees the packets whose time is up. Returns how many streams were arriving at once since the last call.
  std::int64_t sweep(ClusterTime now);
  /// Whether there is anything to sweep.
  bool busy() const { return !active_.empty(); }
  /// Frees a little of the rings that have shrunk or are gone.
  void free_some();
  bool freeing() const { return !shrinking_.empty() || !removed_.empty(); }

  /// Makes room for one more block within the node's memory, and returns whether it is spare room.
  bool make_room();

  std::int64_t streams_arriving(ClusterTime now) const;

 private:
  struct Entry {
    Entry(SupplyPtr given, const protocol::InputSpec& spec, Duration latency, protocol::ReceiveCounts& counts)
        : supply(std::move(given)), input(spec, latency, supply->store, counts) {}

    SupplyPtr supply;  // outlives the input, whose ring points into it
    Input input;
    GapList gaps;
    bool fetched_early = false;
  };
  using Entries = std::unordered_map<protocol::StreamId, Entry>;

  void put(const protocol::InputSpec& spec, Duration latency);
  void remove(protocol::StreamId id);
  void fetch_early(Entry& patch);
  void assign_openings(const std::vector<protocol::OpeningSpec>& openings);
  /// Makes room for a packet, and returns whether its ring may grow for it.
  bool prepare_for(Entry& entry, const protocol::Packet& packet);
  void accept(Entry& entry, const protocol::HopPacket& hop, ClusterTime now);

  Supplies& supplies_;
  protocol::ReceiveCounts& counts_;
  Duration latency_{};
  std::optional<Bytes> memory_;
  Entries inputs_;
  std::map<protocol::StreamId, Entry*> active_;  // those whose rings have packets
  std::set<protocol::StreamId> shrinking_;
  std::set<protocol::StreamId> with_gaps_;
  protocol::StreamId last_backfilled_ = 0;
  std::list<Entries::node_type> removed_;
  std::set<SupplyPtr> with_openings_;
  ClusterTime repair_at_ = never;
};

}  // namespace dmcast::relay::engine
