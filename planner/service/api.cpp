#include "planner/service/api.hpp"

#include "base/crypto.hpp"
#include "base/program.hpp"
#include "base/text.hpp"
#include "config/values.hpp"
#include "control/json_fields.hpp"
#include "planner/service/metrics.hpp"
#include "planner/service/views.hpp"

namespace dmcast::planner {
namespace {

using io::HttpRequest;
using io::HttpResponse;
using nlohmann::json;

HttpResponse json_response(unsigned status, const json& body) {
  return {status, "application/json", control::json_text(body) + "\n"};
}

HttpResponse error_response(unsigned status, const std::string& why) {
  return json_response(status, {{"error", why}});
}

HttpResponse unknown_request(const std::string& id) {
  return error_response(404, fmt::format("there is no request \"{}\"", id));
}

void read_field(Booking& booking, const std::string& key, const std::string& value, const Moment& now) {
  if (key == "id") {
    booking.id = config::parse_request_id(value);
  } else if (key == "at") {
    booking.at = value;
  } else if (key == "clip") {
    booking.clip = value;
  } else if (key == "start") {
    if (to_lower(value) != "now") set_start(booking, config::parse_start(value), now);
  } else if (key == "delay") {
    booking.delay = config::parse_duration(value);
  } else if (key == "from") {
    booking.from = config::parse_duration(value);
  } else if (key == "to") {
    set_destination(booking, config::parse_push(value));
  } else {
    throw BadInput("a request has only id, at, clip, start, delay, from and to");
  }
}

Booking read_booking(const std::string& body, const Moment& now) {
  const json fields = json::parse(body, nullptr, false);
  if (!fields.is_object()) throw BadInput("the body must be a JSON object, such as {{\"at\": \"dorm\", \"clip\": \"lecture\"}}");
  Booking booking{.start = now.cluster};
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

HttpResponse refusal_response(const Refused& refused, const Coordinator& state, const Moment& now) {
  json body{{"error", refused.what()}};
  if (refused.refusal) {
    const Shortage& shortage = refused.refusal->shortage;
    body["limit"] = {{"kind", name_of(shortage.kind)}, {"node", state.nodes()[shortage.node].name}, {"value", shortage.limit}};
    body["earliest_start"] = nullptr;
    // A date is written to the millisecond and read back by a clock that is read twice, hence the margin.
    if (const auto earliest = refused.refusal->earliest) body["earliest_start"] = to_string(now.to_wall(*earliest + 2ms));
  }
  return json_response(refused.cause == Refused::Cause::not_ready ? 503 : 409, body);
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
                                  Route{"POST", "/api/v1/reload", &Api::reload},
                                  Route{"GET", "/metrics", &Api::metrics},
                                  Route{"GET", "/healthz", &Api::health}};
  return all;
}

Api::Api(io::Loop& loop, Planner& planner, const NodeLinks& links, const Endpoint& local, std::string token,
         const std::optional<io::Tls>& tls)
    : planner_(planner),
      links_(links),
      token_(std::move(token)),
      server_(loop, local, {.purpose = "the API", .tls = tls}, [this](const HttpRequest& request) { return answer(request); }) {}

HttpResponse Api::answer(const HttpRequest& request) {
  if (request.url.path.starts_with("/api/") && !same_secret(request.token, token_)) {
    ++wrong_tokens_;
    HttpResponse response = error_response(401, request.token.empty() ? "send \"Authorization: Bearer TOKEN\"" : "the token is wrong");
    response.headers.emplace_back("WWW-Authenticate", "Bearer");
    return response;
  }
  try {
    return dispatch(request);
  } catch (const Refused& refused) {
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
  const Moment now = planner_.moment();
  const Booking& booking = planner_.change().book(read_booking(request.body, now), now.cluster);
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
  const Moment now = planner_.moment();
  json requests = json::array();
  for (const auto& [id, booking] : planner_.state().bookings().all()) {
    if (booking.state == Booking::State::cancelled || (booked_only && booking.origin == Booking::Origin::viewer)) continue;
    if (at.empty() || booking.at == at) requests.push_back(request_json(planner_.state(), booking, now));
  }
  return json_response(200, requests);
}

HttpResponse Api::show(const HttpRequest& /*request*/, const std::string& id) {
  const Booking* booking = planner_.state().bookings().find(id);
  if (booking == nullptr || booking->state == Booking::State::cancelled) return unknown_request(id);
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
  json status = status_json(planner_.state(), planner_.moment());
  status["waiting_for"] = planner_.awaited();
  return json_response(200, status);
}

HttpResponse Api::reload(const HttpRequest& /*request*/, const std::string& /*id*/) {
  planner_.reload();
  return {204};
}

HttpResponse Api::metrics(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return planner_metrics(planner_.state(), {links_.wrong_secrets(), wrong_tokens_, server_.over_limit()}, planner_.now());
}

HttpResponse Api::health(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return HttpResponse::text(200, "ok");
}

}  // namespace dmcast::planner
