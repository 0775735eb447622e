#include "planner/state/stores.hpp"

#include "planner/online/admission.hpp"

namespace dmcast::planner::state {
namespace {

/// How long a relay and its parent may both be up without a fetch link, before RTP takes its place.
constexpr Duration unlinked_patience = 10s;

ClusterTime start_of_next_month(ClusterTime now) {
  const std::chrono::year_month_day today(
      std::chrono::floor<std::chrono::days>(WallTime(now.time_since_epoch())));
  return ClusterTime(
      std::chrono::sys_days((today.year() / today.month() + std::chrono::months(1)) / 1).time_since_epoch());
}

const protocol::StoredClip* stored_at(const State& state, NodeId node, ClipId clip) {
  const auto& info = state.catalogue[clip].info;
  const auto& clips = state.nodes.health(node).stored_clips;
  const auto found = info ? clips.find(info->digest) : clips.end();
  return found != clips.end() ? &found->second : nullptr;
}

void push_instead(State& state, NodeId relay) {
  for (const online::FlowId id : state.flows.at(relay).rings.ids()) {
    if (state.flows[id].via != protocol::Via::fetch || state.flows[id].on_disk) continue;
    state.flows.edit(id, [](online::Flow& flow) { flow.via = protocol::Via::rtp; });
  }
}

}  // namespace

protocol::StoreSettings store_settings_of(const State& state, NodeId relay) {
  const online::Tree& tree = state.tree();
  const TreeNode& node = tree.node(relay);
  const config::Store& given = state.nodes.given(relay).store;
  const online::Route route = tree.route_to(relay);
  protocol::StoreSettings settings{.disk = given.disk,
                                   .read_ahead = given.read_ahead,
                                   .hold = given.hold,
                                   .fill_hours = given.fill_hours,
                                   .monthly_data = given.monthly_data,
                                   .lead = node.lead,
                                   .parent = state.nodes[route.source].fetch,
                                   .parent_is_server = route.source == server_node};
  if (limits_bytes(node)) {
    settings.memory = {memory_limit(node)};
  } else if (node.memory) {
    settings.memory_time = Duration(memory_limit(node));
  }
  const TreeNode& link = tree.link(online::link_into(relay, route.backup));
  if (limits_bit_rate(link)) {
    settings.link_rate = BitRate{link_limit(link)};
  } else if (link.bandwidth) {
    settings.link_streams = link_limit(link);
  }
  // A request may have to travel all the way up, and the packets all the way down.
  settings.notice = 500ms + tree.node(tree.branch_of(relay)).lead;
  for (NodeId above = relay; above != server_node; above = tree.node(above).parent)
    settings.notice += tree.node(above).latency;
  return settings;
}

void note_store(State& state, NodeId id, protocol::StoreStatus* status, ClusterTime now) {
  online::StoreState store = state.flows.store(id);
  store.serves = state.nodes[id].fetch.has_value();
  if (status == nullptr) {
    if (!store.serves) store = {};
    return state.flows.set_store(id, store);
  }

  const NodeId source = state.tree().route_to(id).source;
  const ClusterTime unlinked_since =
      state.nodes.note_store(id, *status, status->linked || !state.nodes.health(source).joined, now);
  // While its parent is away, a relay's viewers wait for it. If only TCP does not pass, they would wait for
  // ever.
  const bool blocked = now > unlinked_since + unlinked_patience;
  if (blocked && store.fetches) push_instead(state, id);
  store.fetches = status->linked || (store.fetches && !blocked);

  const config::Store& given = state.nodes.given(id).store;
  const TreeNode& node = state.tree().node(id);
  store.has_room = (node.memory && memory_limit(node) > 0) || status->disk_capacity > Bytes();
  // What `hold` takes is not to be promised again.
  store.disk = {std::max<std::int64_t>(status->disk_capacity.count - status->hold_bytes.count, 0)};
  const bool spent = given.monthly_data && status->month_link_bytes >= *given.monthly_data;
  store.closed_until = spent ? start_of_next_month(now) : ClusterTime();
  state.flows.set_store(id, store);
}

std::vector<online::Holding> holdings_for(const State& state, NodeId node, ClipId clip,
                                          const std::vector<protocol::Holding>& said) {
  std::vector<online::Holding> holdings;
  const Duration length = state.tree().clip(clip).length;
  for (const protocol::Holding& holding : said) {
    const Interval stretch{std::max<Duration>(holding.from, 0s), std::min(holding.until, length)};
    if (const auto id = state.nodes.find(holding.node); id && !stretch.empty() && length < forever)
      holdings.push_back({*id, stretch, holding.on_disk});
  }
  // What a viewer's relay says is newer than any status.
  for (NodeId above = node; said.empty() && above != server_node;
       above = state.tree().route_to(above).source) {
    const protocol::StoredClip* stored = stored_at(state, above, clip);
    if (stored != nullptr && stored->percent == 100 && state.flows.store(above).has_room)
      holdings.push_back({above, {0s, length}, stored->on_disk});
  }
  return holdings;
}

Duration read_ahead_of(const State& state, NodeId relay) {
  const TreeNode& node = state.tree().node(relay);
  const config::Store& store = state.nodes.given(relay).store;
  // Memory that is counted in time is the paper's model, whose plans are run as they stand.
  return (node.memory ? limits_bytes(node) : store.disk > Bytes()) ? store.read_ahead : 0s;
}

void choose_what_to_fetch(State& state, ClusterTime now) {
  const Duration notice = state.tree().node(server_node).lead + 3s;
  for (const online::FlowId id : state.flows.by_beginning().ids_between(now - 2 * notice, now + notice)) {
    if (!state.flows.has(id)) continue;
    const NodeId relay = state.flows[id].node;
    if (!state.flows.store(relay).has_room) continue;
    if (stored_at(state, relay, state.flows[id].clip) != nullptr) switch_to_fetching(state.flows, id, now);
    if (const Duration ahead = read_ahead_of(state, relay); ahead > 0s)
      read_ahead(state.flows, id, ahead, now);
  }
}

}  // namespace dmcast::planner::state
