#include "planner/daemon/request_view.hpp"

#include "common/base/text.hpp"
#include "planner/online/recovery.hpp"

namespace dmcast::planner::daemon {
namespace {

using nlohmann::json;
using state::Booking;

constexpr std::array<std::string_view, 6> request_states{"pending", "booked", "playing",
                                                         "cut-off", "ended",  "failed"};

const char* origin_name(state::Booking::Origin origin) {
  return origin == state::Booking::Origin::file  ? "file"
         : origin == state::Booking::Origin::api ? "api"
                                                 : "viewer";
}

bool is_listed(const Booking& booking) {
  return booking.state != Booking::State::cancelled && !booking.provisional;
}

/// Its node says so. The booking must have a flow.
bool is_starving(const state::State& state, const Booking& booking) {
  const state::NodeHealth& node = state.nodes.health(state.flows[booking.flow].node);
  return node.joined && node.status && std::ranges::binary_search(node.status->starving, booking.flow);
}

std::string starving_reason(const state::State& state, const Booking& booking) {
  const online::Flow& flow = state.flows[booking.flow];
  std::string error = state.catalogue[flow.clip].error;
  for (NodeId above = flow.node; above != server_node;) {
    above = state.tree().route_to(above).source;
    if (!state.nodes[above].alive) error = state.nodes[above].name + " is down";
  }
  return fmt::format("{} has had no video to send it for some seconds{}", booking.at,
                     error.empty() ? "" : ": " + error);
}

/// The filters of a query.
struct RequestFilter {
  explicit RequestFilter(const Url& url)
      : booked_only(url.parameter("booked") == "true"),
        clip(url.parameter("clip")),
        state_name(url.parameter("state")) {
    if (!state_name.empty() && std::ranges::count(request_states, state_name) == 0)
      throw BadInput("\"state\" must be pending, booked, playing, cut-off, ended or failed");
  }

  bool passes(const state::State& state, const Booking& booking, ClusterTime now) const {
    return is_listed(booking) && (!booked_only || booking.origin != Booking::Origin::viewer) &&
           (clip.empty() || booking.clip == clip) &&
           (state_name.empty() || describe_state(state, booking, now) == state_name);
  }

  bool booked_only;
  std::string clip;
  std::string state_name;
};

}  // namespace

std::string date_of(ClusterTime time, const state::Moment& now) {
  return to_string(std::chrono::round<std::chrono::milliseconds>(now.to_wall(time)));
}

const Booking* find_listed(const state::State& state, const std::string& id) {
  const Booking* booking = state.bookings.find(id);
  return booking != nullptr && is_listed(*booking) ? booking : nullptr;
}

std::string_view describe_state(const state::State& state, const Booking& booking, ClusterTime now) {
  if (booking.state == Booking::State::pending) return "pending";
  if (booking.state == Booking::State::failed) return "failed";
  if (!state.flows.has(booking.flow) || (booking.delivery && booking.delivery->ended)) return "ended";
  const online::Flow& flow = state.flows[booking.flow];
  if (flow.position(now) < flow.from || now < booking.start) return "booked";
  return is_cut_off(state.flows, flow.id, now) || is_starving(state, booking) ? "cut-off" : "playing";
}

RequestSummary summarise_requests(const state::State& state, ClusterTime now) {
  const state::Bookings& bookings = state.bookings;
  RequestSummary summary;
  for (const std::string_view name : request_states) summary.counts[name] = 0;
  summary.counts["pending"] = bookings.count(Booking::State::pending);
  summary.counts["booked"] = bookings.count(Booking::State::admitted);
  summary.counts["ended"] = bookings.count(Booking::State::ended);
  summary.counts["failed"] = bookings.count(Booking::State::failed);
  if (summary.counts["booked"] == 0) return summary;

  const auto& by_currency = bookings.index().by_currency;
  const auto recount = [&](const state::Bookings::Currency& first, const state::Bookings::Currency& last) {
    for (auto entry = by_currency.from(first); entry != by_currency.end() && entry->first.first <= last;
         ++entry) {
      const Booking& booking = *entry->second;
      if (booking.state != Booking::State::admitted) continue;
      const std::string_view name = describe_state(state, booking, now);
      --summary.counts["booked"];
      ++summary.counts[name];
      if (name == "cut-off") summary.cut_off.push_back(booking.id);
    }
  };
  recount({false, Duration::min()}, {false, now.time_since_epoch()});
  recount({true, -forever}, {true, -forever});  // their node says that they have ended
  std::ranges::sort(summary.cut_off);
  return summary;
}

json request_json(const state::State& state, const state::Booking& booking, const state::Moment& now) {
  json result{{"id", booking.id},
              {"at", booking.at},
              {"clip", booking.clip},
              {"origin", origin_name(booking.origin)},
              {"state", describe_state(state, booking, now.cluster)}};
  const auto& run_start = state.run.start();
  if (run_start || !booking.offset) result["start"] = date_of(booking.start, now);
  if (run_start || booking.offset)
    result["start_s"] = to_seconds(run_start ? booking.start - *run_start : *booking.offset);
  const auto clip = state.catalogue.find(booking.clip);
  if (clip && state.tree().clip(*clip).live) {
    result["delay_s"] = to_seconds(booking.delay);
  } else if (booking.from > 0s) {
    result["from_s"] = to_seconds(booking.from);
  }
  if (!booking.to.empty()) result["to"] = booking.to;
  if (!booking.error.empty()) result["trouble"] = booking.error;
  if (result["state"] == "cut-off" && is_starving(state, booking))
    result["trouble"] = starving_reason(state, booking);
  const auto node = state.nodes.find(booking.at);
  if (node && booking.to.empty() && booking.origin != state::Booking::Origin::viewer &&
      !state.nodes[*node].http.empty()) {
    result["collect"] = state.nodes[*node].http + "/requests/" + percent_encode(booking.id);
  }
  if (const auto& sent = booking.delivery) {
    result["sent"] = {{"start_error_s", to_seconds(sent->start_error)}};
    if (sent->ended)
      result["sent"].update({{"packets", sent->packets}, {"skipped", sent->skipped}, {"whole", sent->whole}});
    if (booking.unsent > 0) {
      result["sent"].update({{"unsent", booking.unsent}, {"unsent_because", booking.unsent_because}});
      if (sent->ended) result["sent"]["whole"] = false;
    }
  }
  return result;
}

Listing list_requests(const Planner& planner, const Url& url) {
  const state::State& state = planner.state();
  const ClusterTime now = planner.now();
  const RequestFilter filter(url);
  const Page page(url);
  const state::Bookings::Indexes& index = state.bookings.index();
  std::vector<const Booking*> chosen;
  const auto consider = [&](const Booking& booking) {
    if (filter.passes(state, booking, now)) chosen.push_back(&booking);
  };
  if (const std::string at = url.parameter("at"); !at.empty()) {
    for (auto entry = index.by_node.from(at); entry != index.by_node.end() && entry->second->at == at;
         ++entry)
      consider(*entry->second);
    if (page.limit)
      std::ranges::stable_sort(chosen, {},
                               [](const Booking* booking) { return state::Bookings::currency_of(*booking); });
  } else if (page.limit) {
    for (auto entry = index.by_currency.begin();
         entry != index.by_currency.end() && !page.is_filled_by(chosen.size()); ++entry)
      consider(*entry->second);
  } else {
    for (const auto& [id, booking] : state.bookings.all()) consider(booking);
  }
  std::vector<std::string> ids;
  for (const Booking* booking : page.of(std::move(chosen))) ids.push_back(booking->id);
  Listing listing;
  listing.add("", std::move(ids), [&planner](const std::string& id) {
    const Booking* booking = find_listed(planner.state(), id);
    return booking == nullptr ? json() : request_json(planner.state(), *booking, planner.moment());
  });
  return listing;
}

}  // namespace dmcast::planner::daemon
