#include "planner/daemon/api.hpp"

#include "common/base/crypto.hpp"
#include "common/base/program.hpp"
#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"
#include "common/protocol/secret.hpp"
#include "config/values.hpp"
#include "planner/daemon/metrics.hpp"
#include "planner/daemon/views.hpp"
#include "planner/dashboard/serve.hpp"

namespace dmcast::planner::daemon {
namespace {

using io::HttpRequest;
using io::HttpResponse;
using nlohmann::json;

constexpr Duration links_last = 24h;

HttpResponse json_response(unsigned status, const json& body) {
  return {status, "application/json", protocol::json_text(body) + "\n"};
}

HttpResponse error_response(unsigned status, const std::string& why) {
  return json_response(status, {{"error", why}});
}

HttpResponse unknown_request(const std::string& id) {
  return error_response(404, fmt::format("there is no request \"{}\"", id));
}

void read_field(state::Booking& booking, const std::string& key, const std::string& value,
                const state::Moment& now) {
  if (key == "id") {
    booking.id = config::parse_request_id(value);
  } else if (key == "at") {
    booking.at = value;
  } else if (key == "clip") {
    booking.clip = value;
  } else if (key == "start") {
    if (value.starts_with('+')) {
      booking.start = now.cluster + config::parse_duration(value.substr(1));
    } else if (to_lower(value) != "now") {
      state::set_start(booking, config::parse_start(value), now);
    }
  } else if (key == "delay") {
    booking.delay = config::parse_duration(value);
  } else if (key == "from") {
    booking.from = config::parse_duration(value);
  } else if (key == "to") {
    state::set_destination(booking, config::parse_push(value));
  } else {
    throw BadInput("a request has only id, at, clip, start, delay, from and to");
  }
}

state::Booking read_booking(const std::string& body, const state::Moment& now) {
  const json fields = json::parse(body, nullptr, false);
  if (!fields.is_object())
    throw BadInput("the body must be a JSON object, such as {{\"at\": \"dorm\", \"clip\": \"lecture\"}}");
  state::Booking booking{.start = now.cluster};
  for (const auto& [key, value] : fields.items()) {
    try {
      if (value.is_null()) continue;
      if (!value.is_string() && !value.is_number()) throw BadInput("it must be a string or a number");
      const std::string text = value.is_string()           ? value.get<std::string>()
                               : value.is_number_integer() ? value.dump()
                                                           : fmt::format("{:.6f}", value.get<double>());
      read_field(booking, key, text, now);
    } catch (const BadInput& error) {
      throw BadInput("\"{}\": {}", key, error.what());
    }
  }
  if (booking.at.empty() || booking.clip.empty()) throw BadInput("a request needs \"at\" and \"clip\"");
  return booking;
}

NodeId node_named(const state::Coordinator& state, const std::string& name) {
  const auto node = state.find_node(name);
  if (!node) throw BadInput("there is no node \"{}\"", name);
  return *node;
}

/// Those that are over give way first, the oldest foremost, and then those that are furthest off.
void keep_most_current(std::vector<const state::Booking*>& bookings, const std::string& limit) {
  const auto most = parse_number<std::size_t>(limit);
  if (!most) throw BadInput("\"limit\" must be a whole number");
  std::ranges::stable_sort(bookings, {}, [](const state::Booking* booking) {
    const bool over =
        booking->state > state::Booking::State::admitted || (booking->delivery && booking->delivery->ended);
    return std::pair(over, over ? -booking->ended_at.time_since_epoch() : booking->start.time_since_epoch());
  });
  bookings.resize(std::min(bookings.size(), *most));
}

HttpResponse refusal_response(const state::Refused& refused, const state::Coordinator& state,
                              const state::Moment& now) {
  json body{{"error", refused.what()}};
  if (refused.refusal) {
    const online::Shortage& shortage = refused.refusal->shortage;
    body["limit"] = {{"kind", online::name_of(shortage.kind)},
                     {"node", state.nodes()[shortage.node].name},
                     {"value", shortage.limit}};
    body["earliest_start"] = nullptr;
    // A date is written to the millisecond and read back by a clock that is read twice, hence the margin.
    if (const auto earliest = refused.refusal->earliest)
      body["earliest_start"] = to_string(now.to_wall(*earliest + 2ms));
  }
  return json_response(refused.cause == state::Refused::Cause::not_ready ? 503 : 409, body);
}

}  // namespace

std::span<const Api::Route> Api::routes() {
  static constexpr std::array all{Route{"GET", "/api/v1", &Api::index},
                                  Route{"POST", "/api/v1/requests", &Api::book},
                                  Route{"GET", "/api/v1/requests", &Api::list},
                                  Route{"GET", "/api/v1/requests/{id}", &Api::show},
                                  Route{"DELETE", "/api/v1/requests/{id}", &Api::cancel},
                                  Route{"GET", "/api/v1/plan", &Api::plan},
                                  Route{"GET", "/api/v1/status", &Api::status},
                                  Route{"GET", "/api/v1/rings", &Api::rings},
                                  Route{"POST", "/api/v1/links", &Api::link},
                                  Route{"GET", "/api/v1/targets", &Api::targets},
                                  Route{"POST", "/api/v1/reload", &Api::reload},
                                  Route{"GET", "/metrics", &Api::metrics},
                                  Route{"GET", "/healthz", &Api::health},
                                  Route{"GET", "/", &Api::dashboard},
                                  Route{"GET", "/dashboard/{id}", &Api::dashboard}};
  return all;
}

Api::Api(io::Loop& loop, Planner& planner, const NodeLinks& links, const Endpoint& local, Secrets secrets,
         const std::optional<io::Tls>& tls)
    : planner_(planner),
      links_(links),
      secrets_(std::move(secrets)),
      traffic_timer_(loop, [this] { read_traffic(); }),
      server_(loop, local, {.purpose = "the API", .tls = tls},
              [this](const HttpRequest& request) { return answer(request); }) {
  read_traffic();
}

void Api::read_traffic() {
  traffic_.read(planner_.state(), planner_.now());
  traffic_timer_.after(1s);
}

HttpResponse Api::answer(const HttpRequest& request) {
  if (request.url.path.starts_with("/api/") && !same_secret(request.token, secrets_.token)) {
    ++wrong_tokens_;
    HttpResponse response = error_response(
        401, request.token.empty() ? "send \"Authorization: Bearer TOKEN\"" : "the token is wrong");
    response.headers.emplace_back("WWW-Authenticate", "Bearer");
    return response;
  }
  try {
    return dispatch(request);
  } catch (const state::Refused& refused) {
    return refusal_response(refused, planner_.state(), planner_.moment());
  } catch (const BadInput& error) {
    return error_response(400, error.what());
  } catch (const Failure& error) {
    return error_response(500, error.what());
  }
}

HttpResponse Api::dispatch(const HttpRequest& request) {
  constexpr std::string_view any_id = "{id}";
  const std::string& path = request.url.path;
  const std::string method = request.method == "HEAD" ? "GET" : request.method;
  std::vector<std::string> allowed;
  for (const Route& route : routes()) {
    const bool has_id = route.path.ends_with(any_id);
    const std::string_view fixed = route.path.substr(0, route.path.size() - (has_id ? any_id.size() : 0));
    if (has_id ? !path.starts_with(fixed) : path != fixed) continue;
    if (route.method == method) return (this->*route.answer)(request, path.substr(fixed.size()));
    allowed.emplace_back(route.method);
  }
  if (allowed.empty()) return error_response(404, "there is no such route");
  HttpResponse response = error_response(405, "this route takes " + join(allowed, ", "));
  response.headers.emplace_back("Allow", join(allowed, ", "));
  return response;
}

HttpResponse Api::index(const HttpRequest& /*request*/, const std::string& /*id*/) {
  json listed = json::array();
  for (const Route& route : routes()) listed.push_back(fmt::format("{} {}", route.method, route.path));
  return json_response(200, {{"dmcast", version()}, {"routes", listed}});
}

HttpResponse Api::book(const HttpRequest& request, const std::string& /*id*/) {
  if (const auto awaited = planner_.awaited(); !awaited.empty()) {
    return error_response(503, "the run has not begun: it is waiting for " + awaited.front());
  }
  const state::Moment now = planner_.moment();
  const state::Booking& booking = planner_.change().book(read_booking(request.body, now), now.cluster);
  const std::string id = booking.id;
  try {
    planner_.commit();
  } catch (const Failure&) {
    planner_.change().cancel(id, now.cluster);  // what is not stored is not promised
    throw;
  }
  HttpResponse response = json_response(201, request_json(planner_.state(), booking, now));
  response.headers.emplace_back("Location", "/api/v1/requests/" + percent_encode(id));
  return response;
}

HttpResponse Api::list(const HttpRequest& request, const std::string& /*id*/) {
  const bool booked_only = request.url.parameter("booked") == "true";
  const std::string at = request.url.parameter("at");
  const state::Moment now = planner_.moment();
  std::vector<const state::Booking*> chosen;
  for (const auto& [id, booking] : planner_.state().bookings().all()) {
    if (booking.state == state::Booking::State::cancelled ||
        (booked_only && booking.origin == state::Booking::Origin::viewer))
      continue;
    if (at.empty() || booking.at == at) chosen.push_back(&booking);
  }
  if (const std::string limit = request.url.parameter("limit"); !limit.empty())
    keep_most_current(chosen, limit);
  json requests = json::array();
  for (const state::Booking* booking : chosen)
    requests.push_back(request_json(planner_.state(), *booking, now));
  return json_response(200, requests);
}

HttpResponse Api::show(const HttpRequest& /*request*/, const std::string& id) {
  const state::Booking* booking = planner_.state().bookings().find(id);
  if (booking == nullptr || booking->state == state::Booking::State::cancelled) return unknown_request(id);
  return json_response(200, request_json(planner_.state(), *booking, planner_.moment()));
}

HttpResponse Api::cancel(const HttpRequest& /*request*/, const std::string& id) {
  if (!planner_.change().cancel(id, planner_.now())) return unknown_request(id);
  planner_.commit();
  return {204};
}

HttpResponse Api::plan(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return json_response(200, plan_in_force_json(planner_.state(), planner_.now()));
}

HttpResponse Api::status(const HttpRequest& /*request*/, const std::string& /*id*/) {
  json status = status_json(planner_.state(), traffic_, planner_.moment());
  status["waiting_for"] = planner_.awaited();
  return json_response(200, status);
}

HttpResponse Api::rings(const HttpRequest& request, const std::string& /*id*/) {
  const std::string at = request.url.parameter("at");
  const auto only = at.empty() ? std::nullopt : std::optional(node_named(planner_.state(), at));
  return json_response(200, rings_json(planner_.state(), only, planner_.now()));
}

HttpResponse Api::link(const HttpRequest& request, const std::string& /*id*/) {
  const json fields = json::parse(request.body, nullptr, false);
  const auto is_text = [&](const char* key) { return fields.contains(key) && fields[key].is_string(); };
  if (!is_text("at") || !is_text("clip") || fields.size() != 2)
    throw BadInput("a link needs \"at\" and \"clip\", and nothing else");
  const state::Coordinator& state = planner_.state();
  const state::NodeRecord& node = state.nodes()[node_named(state, fields["at"])];
  const std::string clip = fields["clip"];
  if (!state.find_clip(clip)) throw BadInput("there is no clip \"{}\"", clip);
  if (node.http.empty())
    return error_response(503, fmt::format("{} has not joined yet, so its address is unknown", node.name));

  const state::Moment now = planner_.moment();
  const auto expires = std::chrono::ceil<std::chrono::seconds>(now.cluster + links_last);
  const auto url = [&](const std::string& base, const std::string& name) {
    return fmt::format("{}/{}?{}", base, percent_encode(name),
                       protocol::signed_query(secrets_.nodes, "/" + name, expires.time_since_epoch()));
  };
  return json_response(200, {{"http", url(node.http, clip + ".ts")},
                             {"rtsp", url(node.rtsp, clip)},
                             {"expires", to_string(now.to_wall(expires))}});
}

HttpResponse Api::targets(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return json_response(200, targets_json(planner_.state()));
}

HttpResponse Api::reload(const HttpRequest& /*request*/, const std::string& /*id*/) {
  planner_.reload();
  return {204};
}

HttpResponse Api::metrics(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return planner_metrics(planner_.state(), traffic_.totals(),
                         {links_.wrong_secrets(), wrong_tokens_, server_.over_limit()}, planner_.now());
}

HttpResponse Api::health(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return HttpResponse::text(200, "ok");
}

HttpResponse Api::dashboard(const HttpRequest& /*request*/, const std::string& id) {
  return dashboard::serve_file(id.empty() ? "index.html" : id);
}

}  // namespace dmcast::planner::daemon
