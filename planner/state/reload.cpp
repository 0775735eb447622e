#include "planner/state/reload.hpp"

#include "common/base/text.hpp"
#include "planner/online/recovery.hpp"
#include "planner/online/release.hpp"
#include "planner/state/events.hpp"
#include "planner/state/latency.hpp"

namespace dmcast::planner::state {
namespace {

/// One try at a change. What it does to the nodes, the catalogue and the tree is undone unless it succeeds;
/// a Transaction does the same for all else.
class Reload {
 public:
  Reload(State& state, const TopologyChange& change, ClusterTime now)
      : state_(state), change_(change), now_(now) {}
  Reload(const Reload&) = delete;
  Reload& operator=(const Reload&) = delete;

  ~Reload() {
    if (done_) return;
    if (old_tree_) state_.flows.set_tree(std::move(*old_tree_));
    if (old_nodes_) state_.nodes = std::move(*old_nodes_);
    for (; !old_clips_.empty(); old_clips_.pop_back())
      state_.catalogue.put(old_clips_.back().first, std::move(old_clips_.back().second));
    state_.topology = old_topology_;
  }

  void apply(Replanning replanning) {
    Transaction transaction(state_);
    state_.topology = change_.topology;
    const std::size_t mtu = change_.topology->mtu;
    if (change_.nodes_changed || !change_.clips.empty() || !change_.removed_clips.empty() ||
        mtu != state_.run.record().mtu)
      renew_tree();
    remove_requests();
    remove_flows_without_a_place();
    check_fit();
    add_requests(replanning);
    state_.notice_for_all = state_.notice_for_all || mtu != state_.run.record().mtu || !old_clips_.empty() ||
                            (old_topology_ && old_topology_->guide != change_.topology->guide);
    state_.run.edit([&](RunRecord& run) {
      run.mtu = mtu;
      run.shape = change_.shape;
      if (old_topology_) ++run.reloads;
    });
    state_.notices.try_emplace(server_node);
    if (old_topology_ && old_topology_->requires_encryption != change_.topology->requires_encryption) {
      for (NodeId id = 0; id < state_.nodes.size(); ++id) {
        if (!state_.nodes[id].name.empty() && state_.nodes[id].identity.empty()) announce_address(state_, id);
      }
    }
    transaction.keep();
    done_ = true;
  }

 private:
  void renew_tree() {
    online::Tree tree = state_.tree();
    if (change_.nodes_changed) renew_nodes(tree);
    // Clips come before others go, so that none takes a place in which there are still flows.
    for (const TopologyChange::ChangedClip& clip : change_.clips)
      clip.in_library ? name_library_clip(tree, clip.clip) : renew_clip(tree, clip);
    for (const std::string& name : change_.removed_clips) {
      const ClipId id = state_.catalogue.id_of(name);
      if (state_.catalogue[id].in_library) {
        edit_clip(id, [](ClipRecord& clip) { clip.in_topology = false; });
        continue;
      }
      old_clips_.emplace_back(id, state_.catalogue.put(id, {}));
      replaced_clips_.push_back(id);
      tree.set_clip(id, {});
    }
    if (change_.topology->mtu != state_.run.record().mtu) renumber_library(tree);
    old_tree_ = state_.flows.set_tree(std::move(tree));
    if (change_.nodes_changed) cut_lost_routes();
  }

  void renew_nodes(online::Tree& tree) {
    const std::vector<config::Node>& given = change_.topology->nodes;
    old_nodes_ = state_.nodes;
    Nodes::Renewal renewal = state_.nodes.renew(given, state_.run.start().has_value(), now_);
    const std::vector<NodeId>& ids = renewal.ids;
    removed_nodes_ = std::move(renewal.removed);

    std::vector<TreeNode> in_order = make_nodes(*change_.topology);
    std::vector<TreeNode> nodes(state_.nodes.size());
    online::Tree::Backups backups(nodes.size());
    for (std::size_t i = 0; i < given.size(); ++i) {
      TreeNode& node = nodes[ids[i]] = std::move(in_order[i]);
      node.parent = ids[node.parent];
      for (NodeId& child : node.children) child = ids[child];
      if (const auto& backup = given[i].backup) backups[ids[i]] = {ids[backup->parent], backup->bandwidth};
    }
    tree.set_nodes(std::move(nodes), std::move(backups));
    if (const auto latencies = measured_latencies(state_.nodes); !latencies.empty())
      tree.set_latencies(latencies);
    for (const NodeId id : ids) {
      if (!state_.nodes[id].alive) tree.set_alive(id, false);
    }
    // A store's settings depend on every node above it.
    for (const NodeId id : ids) state_.notices[id].children = true;
  }

  template <typename Edit>
  void edit_clip(ClipId id, Edit edit) {
    ClipRecord record = state_.catalogue[id];
    edit(record);
    old_clips_.emplace_back(id, state_.catalogue.put(id, std::move(record)));
  }

  /// A request names a clip that is for the server to find. One that `clips` had plays on meanwhile.
  void name_library_clip(online::Tree& tree, const Clip& given) {
    const auto known = state_.catalogue.find(given.name);
    if (known && (state_.catalogue[*known].in_library || state_.catalogue[*known].info)) {
      return edit_clip(*known, [](ClipRecord& clip) {
        clip.in_library = clip.in_topology = true;
        clip.labels = {};
      });
    }
    const ClipId id = known.value_or(state_.catalogue.free_id());
    if (known && state_.catalogue[id].live) replaced_clips_.push_back(id);
    old_clips_.emplace_back(id, state_.catalogue.put(id, {.name = given.name, .in_library = true}));
    tree.set_clip(id, given);
  }

  void renumber_library(online::Tree& tree) {
    for (ClipId id = 0; id < state_.catalogue.size(); ++id) {
      if (!state_.catalogue[id].in_library || !state_.catalogue[id].info) continue;
      edit_clip(id, [](ClipRecord& clip) { clip.info.reset(); });
      replaced_clips_.push_back(id);
      tree.set_clip(id, {.name = state_.catalogue[id].name, .length = forever});
    }
  }

  void renew_clip(online::Tree& tree, const TopologyChange::ChangedClip& given) {
    const auto known = state_.catalogue.find(given.clip.name);
    const ClipId id = known.value_or(state_.catalogue.free_id());
    ClipRecord record = known ? state_.catalogue[id] : ClipRecord{.name = given.clip.name};
    const bool renumbered = change_.topology->mtu != state_.run.record().mtu;
    const bool other_source =
        given.source != record.source || given.convert != record.convert || record.in_library;
    // During a run, viewers stay with the old file until the server has prepared the new one.
    const bool stale =
        given.clip.live || given.source.empty() || renumbered || (!state_.run.start() && other_source);
    if (known && (renumbered || record.live != given.clip.live || (stale && record.info)))
      replaced_clips_.push_back(id);
    const bool unchanged = known && !other_source && record.live == given.clip.live &&
                           record.keep == given.keep && record.labels == given.labels && !renumbered &&
                           !(stale && record.info);
    if (stale) record.info.reset();
    if (!record.info) record.details = {};
    tree.set_clip(id, record.info
                          ? Clip{record.name, record.info->profile.length, false, record.info->profile}
                          : given.clip);
    if (unchanged) return;
    if (other_source || renumbered || record.live != given.clip.live) record.error.clear();
    record.source = given.source;
    record.live = given.clip.live;
    record.keep = given.keep;
    record.convert = given.convert;
    record.labels = given.labels;
    record.in_library = record.gone = false;
    record.in_topology = true;
    old_clips_.emplace_back(id, state_.catalogue.put(id, std::move(record)));
  }

  /// A connection whose link is gone is left for recover() to route.
  void cut_lost_routes() {
    std::vector<online::FlowId> lost;
    for (NodeId id = 1; id < state_.tree().size(); ++id) {
      for (const auto& [route, connections] : state_.flows.at(id).connections_by_route) {
        if (state_.tree().links_of(id, route).empty())
          std::ranges::copy(connections.ids(), std::back_inserter(lost));
      }
    }
    for (const online::FlowId id : lost) {
      if (state_.flows.has(id)) suspend(state_.flows, id, now_);
    }
    routes_lost_ = !lost.empty();
  }

  void remove_requests() {
    for (const std::string& id : change_.removed_requests) {
      release(state_, id, Booking::State::cancelled, now_);
      state_.bookings.erase(id);
    }
    const Bookings::Indexes& index = state_.bookings.index();
    std::set<std::string> homeless;
    for (const auto& [node, name] : removed_nodes_) {
      // Nobody can say whether those at a relay that is out of touch are still there.
      for (const std::string& id :
           old_nodes_->health(node).joined ? std::vector<std::string>() : index.unbooked_by_node.ids(name))
        cancel(state_, id, now_);
      for (const std::string& id : index.by_node.ids(name)) {
        if (!state_.bookings[id].is_over()) homeless.insert(id);
      }
    }
    for (const std::string& name : change_.removed_clips) {
      if (state_.catalogue.find(name)) continue;  // the library has it
      for (const auto* some : {&index.pending_by_clip, &index.admitted_by_clip})
        std::ranges::move(some->ids(name), std::inserter(homeless, homeless.end()));
    }
    if (homeless.empty()) return;
    throw BadInput("the topology lacks the node or clip of these requests, which must be cancelled first: {}",
                   dmcast::join({homeless.begin(), homeless.end()}, ", "));
  }

  void remove_flows_without_a_place() {
    const auto remove_all = [&](const std::vector<online::FlowId>& ids) {
      for (const online::FlowId id : ids) {
        if (state_.flows.has(id)) remove_flow(state_.flows, id, now_);
      }
    };
    for (const auto& [node, name] : removed_nodes_) remove_all(state_.flows.at(node).rings.ids());
    for (const ClipId id : replaced_clips_) {
      const std::string& name = state_.catalogue[id].name;
      if (!state_.bookings.index().admitted_by_clip.ids(name).empty()) {
        throw BadInput("{} cannot change while \"{}\" is booked or playing",
                       change_.topology->mtu != state_.run.record().mtu ? "`mtu`" : "the kind of a clip",
                       name);
      }
      remove_all(state_.flows.rings_of(id));
    }
  }

  void check_fit() {
    state_.recovery_due = state_.recovery_due || change_.nodes_changed;
    const bool clips_edited = old_topology_ && !change_.clips.empty();
    const bool reshaped = state_.run.record().shape != change_.shape;
    if (state_.flows.all().empty() || (!reshaped && !routes_lost_ && !clips_edited)) return;
    if (reshaped) state_.run.note_plan_changed();
    const auto never_joined = [&](NodeId id) { return state_.nodes[id].incarnation.empty(); };
    if (reshaped && !online::recover(state_.flows, now_) &&
        std::ranges::all_of(state_.tree().dead(), never_joined))
      throw BadInput("the requests that are booked or playing do not fit the new tree");
    for (NodeId id = 1; id < state_.tree().size(); ++id) require_bitrates(id);
    if (const auto excess = find_excess(state_.flows, now_))
      throw BadInput("{} for the requests that are booked or playing", *excess);
  }

  /// The cost functions throw for a clip whose bitrate they need and lack.
  void require_bitrates(NodeId id) {
    const online::Tree& tree = state_.tree();
    if (state_.flows.at(id).rings_of_unknown_size == 0 ||
        (!limits_bytes(tree.node(id)) && !limits_bit_rate(tree.node(id))))
      return;
    for (const online::FlowSet::Entry& ring : state_.flows.at(id).rings) {
      const online::Flow& flow = state_.flows[ring.id];
      if (tree.clip(flow.clip).profile) continue;
      buffer_cost(tree.node(id), tree.clip(flow.clip), {});
      if (flow.route && !flow.route->backup) stream_cost(tree.node(id), tree.clip(flow.clip));
    }
  }

  void add_requests(Replanning replanning) {
    std::vector<std::string> ids;
    for (const Booking& booking : change_.requests) {
      if (const Booking* known = state_.bookings.find(booking.id); known != nullptr && !known->is_over())
        throw BadInput("the id \"{}\" is taken by a booking made through the API", booking.id);
      ids.push_back(state_.bookings.put(booking).id);
    }
    for (const auto& [clip, old] : old_clips_)
      std::ranges::move(state_.bookings.index().pending_by_clip.ids(state_.catalogue[clip].name),
                        std::back_inserter(ids));
    const std::vector<Misfit> misfits = admit_pending(state_, std::move(ids), now_, replanning);
    if (misfits.empty()) return;

    std::vector<std::string> lines;
    lines.reserve(misfits.size());
    for (const Misfit& misfit : misfits)
      lines.push_back(fmt::format("request \"{}\" does not fit: {}", misfit.id, misfit.shortage.message));
    RequestsDoNotFit error("{}", dmcast::join(lines, "\n"));
    if (replanning.empty()) error.replanning = replanning_for(state_, misfits, now_);
    throw std::move(error);
  }

  State& state_;
  const TopologyChange& change_;
  ClusterTime now_;
  std::vector<std::pair<NodeId, std::string>> removed_nodes_;
  std::vector<ClipId> replaced_clips_;  // their packets are no longer the same, or they are gone
  bool routes_lost_ = false;

  bool done_ = false;
  std::shared_ptr<const config::Topology> old_topology_ = state_.topology;
  std::optional<online::Tree> old_tree_;
  std::optional<Nodes> old_nodes_;
  std::vector<std::pair<ClipId, ClipRecord>> old_clips_;
};

}  // namespace

void apply_topology(State& state, const TopologyChange& change, ClusterTime now, Replanning replanning) {
  Reload(state, change, now).apply(replanning);
}

std::vector<Misfit> resume_run(State& state, ClusterTime now) {
  std::vector<std::string> pending;
  for (auto next = state.bookings.all().begin(); next != state.bookings.all().end();) {
    const auto& [id, booking] = *next++;
    if (booking.state == Booking::State::pending) pending.push_back(id);
    if (booking.state != Booking::State::cancelled && (booking.flow == 0 || state.flows.has(booking.flow)))
      continue;
    if (booking.flow != 0) release(state, id, booking.is_over() ? booking.state : Booking::State::ended, now);
    const bool listed = booking.origin == Booking::Origin::file ||
                        (booking.origin == Booking::Origin::api && booking.state == Booking::State::ended);
    if (!listed) state.bookings.erase(id);
  }
  return admit_pending(state, std::move(pending), now);
}

}  // namespace dmcast::planner::state
