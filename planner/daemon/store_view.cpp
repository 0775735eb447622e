#include "planner/daemon/store_view.hpp"

#include "common/protocol/json_fields.hpp"
#include "planner/state/admission.hpp"

namespace dmcast::planner::daemon {

nlohmann::json store_json(const state::State& state, NodeId relay) {
  const state::NodeHealth& health = state.nodes.health(relay);
  if (!health.status || !health.status->store) return {};
  const protocol::StoreStatus& store = *health.status->store;
  const auto whole =
      std::ranges::count(health.stored_clips, 100, [](const auto& entry) { return entry.second.percent; });
  nlohmann::json json{{"linked", store.linked},
                      {"has_room", state.flows.store(relay).has_room},
                      {"whole_clips", whole},
                      {"partial_clips", std::ssize(health.stored_clips) - whole},
                      {"disk_bytes", store.disk_bytes},
                      {"disk_limit_bytes", state.nodes.given(relay).store.disk},
                      {"damaged_segments", store.damaged_segments},
                      {"fill_bytes", store.fill_bytes},
                      {"filled_bytes", store.filled_bytes},
                      {"month", store.month},
                      {"month_link_bytes", store.month_link_bytes},
                      {"month_saved_bytes", store.month_saved_bytes()}};
  if (const auto& limit = state.nodes.given(relay).store.monthly_data) json["monthly_data_bytes"] = *limit;
  return json;
}

Listing list_stored_clips(const state::State& state, NodeId relay, const Url& url) {
  const auto& stored = state.nodes.health(relay).stored_clips;
  std::vector<nlohmann::json> clips;
  for (ClipId id = 0; !stored.empty() && id < state.catalogue.size(); ++id) {
    const state::ClipRecord& clip = state.catalogue[id];
    if (const auto found = clip.info ? stored.find(clip.info->digest) : stored.end(); found != stored.end())
      clips.push_back(
          {{"name", clip.name}, {"percent", found->second.percent}, {"on_disk", found->second.on_disk}});
  }
  Listing listing;
  listing.add("clips", Page(url).of(std::move(clips)), [](const nlohmann::json& clip) { return clip; });
  return listing;
}

Listing list_audience(const state::State& state, const state::Moment& now) {
  std::vector<state::Viewing> viewings(state.audience.ended().begin(), state.audience.ended().end());
  for (const online::FlowId flow : state.flows.by_beginning().ids_until(now.cluster)) {
    for (const std::string& id : state.bookings.on_flow(flow)) {
      if (auto viewing = viewing_of(state, state.bookings[id], now.cluster))
        viewings.push_back(std::move(*viewing));
    }
  }
  std::ranges::stable_sort(viewings, {}, &state::Viewing::time);
  // From a midnight, so that a replay has `fill_hours` where they were.
  const WallTime since =
      std::chrono::floor<std::chrono::days>(viewings.empty() ? now.wall : now.to_wall(viewings.front().time));
  Listing listing(nlohmann::json{{"since", to_string(since)}});
  listing.add("viewings", std::move(viewings), [zero = now.to_cluster(since)](const state::Viewing& viewing) {
    return nlohmann::json{{"time_s", to_seconds(viewing.time - zero)},
                          {"at", viewing.at},
                          {"clip", viewing.clip},
                          {"from_s", to_seconds(viewing.from)},
                          {"watched_s", to_seconds(viewing.watched)}};
  });
  return listing;
}

}  // namespace dmcast::planner::daemon
