#pragma once

#include "common/protocol/messages.hpp"
#include "relay/link/fetch_server.hpp"
#include "relay/saved_state.hpp"
#include "relay/viewers/access/held_files.hpp"

namespace dmcast::relay {

/// Where a node's stored clips come from: a relay's store, or the server's files.
class NodeStore {
 public:
  using OnAnswer = std::function<void(protocol::QueryAnswer)>;

  virtual ~NodeStore() = default;

  /// What this node and those above it have of a clip. It may answer at once.
  virtual void look_up(const protocol::Query& query, OnAnswer on_answer) = 0;
  /// The name under which the engine has a clip that a child fetches; nothing if the node cannot send it.
  virtual std::optional<std::string> source_of(const protocol::Fetch& fetch) = 0;

  /// The digests of the clips that it has whole.
  virtual std::set<std::string> held_clips() const = 0;

  /// It may answer at once.
  virtual void backfill(const protocol::Backfill& request, protocol::BackfillHandlers handlers) = 0;

  /// The rest is for a relay alone. The catalogue and the peers have the change already, and the engine gets
  /// it next.
  virtual void configure(const protocol::Configuration& /*configuration*/) {}
  /// The answer is empty if there is no parent in reach, and may then come at once.
  virtual void ask_parent(const protocol::Query& /*query*/, const OnAnswer& on_answer) { on_answer({}); }
  /// As in viewers::access::Host.
  virtual std::shared_ptr<void> load(engine::ClipSupply& /*supply*/, Duration /*from*/, Duration /*until*/) {
    return nullptr;
  }
  virtual viewers::access::HeldFiles* held_files() { return nullptr; }
  virtual bool has_spare_memory() const { return true; }
  /// Told what recordings of live clips take of `disk`, and returns what they may.
  virtual Bytes lend_disk(Bytes /*taken*/) { return {}; }
  /// What it was last told before it stopped, and where its children then fetched.
  virtual std::optional<SavedState> restore() { return std::nullopt; }
  virtual void set_fetch_address(const std::optional<Endpoint>& /*address*/) {}
  /// Where a viewer begins who asks for that position. The clip must have been looked up.
  virtual Duration keyframe_before(const std::string& /*digest*/, Duration position) { return position; }
  /// Which clips a status lists: the changes are those since the last one that listed any.
  enum class Listing { none, changes, all };
  virtual std::optional<protocol::StoreStatus> status(Listing /*listing*/) { return std::nullopt; }
  virtual void report(protocol::LinkStatus& /*status*/) const {}
  virtual std::int64_t streams_fetched() const { return 0; }
  virtual void advance(ClusterTime /*now*/) {}
  virtual ClusterTime deadline() const { return never; }
  /// Blocks until all is on disk.
  virtual void stop() {}
};

}  // namespace dmcast::relay
