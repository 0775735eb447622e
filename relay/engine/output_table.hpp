#pragma once

#include <unordered_map>

#include "relay/engine/output.hpp"

namespace dmcast::relay::engine {

/// All streams out of a node, by when each must next be attended to. No step costs time for those that have
/// not begun.
class OutputTable {
 public:
  /// `hop` talks to other daemons, `push` to players.
  OutputTable(Supplies& supplies, Output::Context& context, protocol::DatagramSender& hop,
              protocol::DatagramSender& push)
      : supplies_(supplies), context_(context), hop_(hop), push_(push) {}

  void assign(const protocol::Assignment& assignment, ClusterTime now);
  bool empty() const { return outputs_.empty(); }

  Output* find(protocol::StreamId id);
  /// The output that serves a request, if it is still to come or running.
  const protocol::OutputSpec* find_request(const std::string& request) const;
  /// Sends an output to a viewer's sink; false if somebody has it already.
  bool attach(protocol::StreamId id, Sink& sink,
              std::optional<protocol::PacketNumber> resume_at = std::nullopt);
  /// Adds an output that the planner does not know of, for a sink. It goes when that is detached.
  protocol::StreamId add_local(protocol::OutputSpec spec);
  static bool is_local(protocol::StreamId id) { return id >= first_local_id; }
  /// The clock has stepped, which must not move those that go by this node's own.
  void shift_local(Duration step);
  void detach(protocol::StreamId id, const Sink& sink);

  void repair(const protocol::Nack& nack, ClusterTime now);

  /// Sends all that is due.
  void advance(ClusterTime now);
  ClusterTime deadline() const { return wakes_.empty() ? never : wakes_.begin()->time; }

  /// Those whose time has come, and that have not ended. Those that only stand by are counted apart.
  const std::map<protocol::StreamId, Output*>& running() const { return running_; }
  std::int64_t standing_by() const { return standing_by_; }

 private:
  /// The planner's ids for outputs lie below this.
  static constexpr protocol::StreamId first_local_id = 1U << 31;

  struct Entry {
    Entry(const protocol::OutputSpec& spec, SupplyPtr supply, Output::Context& context)
        : output(spec, std::move(supply), context) {}

    Output output;
    std::optional<DatagramSink> sink;  // unless a viewer brings its own
    ClusterTime wakes_at = never;
    bool running = false;
    bool standing_by = false;
    bool planned = true;  // the assignment in force has it
  };

  struct Wake {
    ClusterTime time;
    protocol::StreamId id = 0;
    Entry* entry = nullptr;
    bool operator<(const Wake& other) const { return std::tie(time, id) < std::tie(other.time, other.id); }
  };

  void put(const protocol::OutputSpec& spec);
  void withdraw(protocol::StreamId id, ClusterTime now);
  void remove(protocol::StreamId id);
  void forget_request(const protocol::OutputSpec& spec);
  void reschedule(Entry& entry);
  void tell_store(Entry& entry) const;
  void note_state(Entry& entry);

  Supplies& supplies_;
  Output::Context& context_;
  protocol::DatagramSender& hop_;
  protocol::DatagramSender& push_;
  std::unordered_map<protocol::StreamId, Entry> outputs_;
  std::unordered_map<std::string, protocol::StreamId> requests_;
  std::map<protocol::StreamId, Output*> running_;
  std::int64_t standing_by_ = 0;
  std::set<Wake> wakes_;
  protocol::StreamId last_local_id_ = 0;
};

}  // namespace dmcast::relay::engine
