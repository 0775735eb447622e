#include "planner/daemon/api.hpp"

#include "common/base/crypto.hpp"
#include "common/base/program.hpp"
#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"
#include "common/protocol/secret.hpp"
#include "config/values.hpp"
#include "planner/daemon/metrics.hpp"
#include "planner/daemon/plan_view.hpp"
#include "planner/daemon/request_view.hpp"
#include "planner/daemon/status_view.hpp"
#include "planner/daemon/store_view.hpp"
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
    booking.to = config::to_string(config::parse_push(value));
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

HttpResponse refusal_response(const state::Refused& refused, const state::State& state,
                              const state::Moment& now) {
  json body{{"error", refused.what()}};
  if (refused.shortage) {
    const online::Shortage& shortage = *refused.shortage;
    body["limit"] = {{"kind", online::name_of(shortage.kind)},
                     {"node", state.nodes[shortage.node].name},
                     {"value", shortage.limit}};
    body["earliest_start"] = nullptr;
    // A date is written to the millisecond and read back by a clock that is read twice, hence the margin.
    if (const auto earliest = refused.earliest)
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
                                  Route{"GET", "/api/v1/nodes", &Api::nodes},
                                  Route{"GET", "/api/v1/clips", &Api::clips},
                                  Route{"GET", "/api/v1/rings", &Api::rings},
                                  Route{"GET", "/api/v1/stores/{id}", &Api::store},
                                  Route{"GET", "/api/v1/audience", &Api::audience},
                                  Route{"POST", "/api/v1/links", &Api::link},
                                  Route{"GET", "/api/v1/targets", &Api::targets},
                                  Route{"POST", "/api/v1/reload", &Api::reload},
                                  Route{"GET", "/metrics", &Api::metrics},
                                  Route{"GET", "/healthz", &Api::health},
                                  Route{"GET", "/", &Api::dashboard},
                                  Route{"GET", "/dashboard/{id}", &Api::dashboard}};
  return all;
}

HttpResponse error_response(unsigned status, const std::string& why) {
  return json_response(status, {{"error", why}});
}

std::optional<HttpResponse> check_token(const HttpRequest& request, const std::string& token) {
  if (same_secret(request.token, token)) return std::nullopt;
  HttpResponse response = error_response(
      401, request.token.empty() ? "send \"Authorization: Bearer TOKEN\"" : "the token is wrong");
  response.headers.emplace_back("WWW-Authenticate", "Bearer");
  return response;
}

Api::Api(io::Loop& loop, Planner& planner, Secrets secrets, std::function<std::uint64_t()> over_limit)
    : planner_(planner),
      secrets_(std::move(secrets)),
      over_limit_(std::move(over_limit)),
      bookings_(loop, planner),
      listings_(loop) {}

HttpResponse Api::answer(const HttpRequest& request) {
  if (auto refusal =
          request.url.path.starts_with("/api/") ? check_token(request, secrets_.token) : std::nullopt) {
    ++wrong_tokens_;
    return std::move(*refusal);
  }
  try {
    return dispatch(request);
  } catch (const Failure&) {
    return response_to(std::current_exception());
  }
}

Done Api::done_by(HttpResponse::Respond respond) const {
  return [this, respond = std::move(respond)](const std::exception_ptr& failure) {
    respond(failure ? response_to(failure) : HttpResponse{204});
  };
}

HttpResponse Api::response_to(const std::exception_ptr& failure) const {
  try {
    std::rethrow_exception(failure);
  } catch (const state::Refused& refused) {
    return refusal_response(refused, planner_.state(), planner_.moment());
  } catch (const BadInput& error) {
    return error_response(400, error.what());
  } catch (const Unconfirmed& error) {
    return error_response(504, error.what());
  } catch (const Deposed& error) {
    return json_response(503, {{"error", error.what()}, {"role", "standby"}});
  } catch (const DatabaseDown& error) {
    return error_response(503, fmt::format("{}; streams go on, and nothing was changed", error.what()));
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
  const std::string to = read_booking(request.body, planner_.moment()).to;
  const std::string given_key = request.url.parameter("key");
  const std::string key = given_key.empty() ? "" : sign(given_key, request.body).substr(0, 32);
  return {.later = [this, to, key, body = request.body](const HttpResponse::Respond& respond) {
    if (to.empty()) return book_at(body, key, std::nullopt, respond);
    const config::HostPort address = config::parse_push(to).address;
    if (const auto ip = IpAddress::parse(address.host))
      return book_at(body, key, Endpoint{*ip, address.port}, respond);
    bookings_.look_up(address, [this, body, key, respond](std::future<Endpoint>& target) {
      try {
        book_at(body, key, target.get(), respond);
      } catch (const BadInput& error) {
        respond(error_response(400, fmt::format("\"to\": {}", error.what())));
      }
    });
  }};
}

void Api::book_at(const std::string& body, const std::string& key, const std::optional<Endpoint>& target,
                  const HttpResponse::Respond& respond) {
  // Read only now, since "now" must not lie before a look-up that took its time.
  state::Booking booking = read_booking(body, planner_.moment());
  booking.target = target;
  booking.written = key;
  if (booking.id.empty()) booking.id = "request-" + (key.empty() ? random_hex(6) : key.substr(0, 12));
  // The same call again, from somebody who never got the answer.
  const auto answer_repeat = [this, id = booking.id, key, respond] {
    const state::Booking* first = key.empty() ? nullptr : planner_.state().bookings.find(id);
    if (first == nullptr || first->written != key) return false;
    respond(first->provisional ? error_response(504, "the booking is still being stored") : booked(id));
    return true;
  };
  if (answer_repeat()) return;
  bookings_.book(booking, [this, id = booking.id, respond, answer_repeat](const std::exception_ptr& failure) {
    if (!failure) return respond(booked(id));
    if (!answer_repeat()) respond(response_to(failure));
  });
}

HttpResponse Api::booked(const std::string& id) {
  HttpResponse response = show({}, id);
  if (response.status == 200) {
    response.status = 201;
    response.headers.emplace_back("Location", "/api/v1/requests/" + percent_encode(id));
  }
  return response;
}

HttpResponse Api::list(const HttpRequest& request, const std::string& /*id*/) {
  return listings_.response_for(list_requests(planner_, request.url));
}

HttpResponse Api::show(const HttpRequest& /*request*/, const std::string& id) {
  const state::Booking* booking = find_listed(planner_.state(), id);
  if (booking == nullptr) return unknown_request(id);
  return json_response(200, request_json(planner_.state(), *booking, planner_.moment()));
}

HttpResponse Api::cancel(const HttpRequest& /*request*/, const std::string& id) {
  if (find_listed(planner_.state(), id) == nullptr) return unknown_request(id);
  return {.later = [this, id](HttpResponse::Respond respond) {
    bookings_.cancel(id, done_by(std::move(respond)));
  }};
}

HttpResponse Api::plan(const HttpRequest& request, const std::string& /*id*/) {
  return listings_.response_for(list_plan(planner_, request.url));
}

HttpResponse Api::status(const HttpRequest& request, const std::string& /*id*/) {
  return listings_.response_for(list_status(planner_, request.url));
}

HttpResponse Api::nodes(const HttpRequest& request, const std::string& /*id*/) {
  return listings_.response_for(list_nodes(planner_, request.url));
}

HttpResponse Api::clips(const HttpRequest& request, const std::string& /*id*/) {
  return listings_.response_for(list_clips(planner_, request.url));
}

HttpResponse Api::rings(const HttpRequest& request, const std::string& /*id*/) {
  return listings_.response_for(list_rings(planner_, request.url));
}

HttpResponse Api::store(const HttpRequest& request, const std::string& id) {
  const state::State& state = planner_.state();
  return listings_.response_for(list_stored_clips(state, node_named(state, id), request.url));
}

HttpResponse Api::audience(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return listings_.response_for(list_audience(planner_.state(), planner_.moment()));
}

HttpResponse Api::link(const HttpRequest& request, const std::string& /*id*/) {
  const json fields = json::parse(request.body, nullptr, false);
  const auto is_text = [&](const char* key) { return fields.contains(key) && fields[key].is_string(); };
  if (!is_text("at") || !is_text("clip") || fields.size() != 2)
    throw BadInput("a link needs \"at\" and \"clip\", and nothing else");
  const state::State& state = planner_.state();
  const state::NodeRecord& node = state.nodes[node_named(state, fields["at"])];
  const std::string clip = fields["clip"];
  if (!state.catalogue.find(clip)) throw BadInput("there is no clip \"{}\"", clip);
  if (node.http.empty())
    return error_response(503, fmt::format("{} has not joined yet, so its address is unknown", node.name));

  const state::Moment now = planner_.moment();
  const auto expires = std::chrono::ceil<std::chrono::seconds>(now.cluster + links_last);
  const std::string secret =
      node.identity.empty() ? secrets_.nodes : protocol::credential_for(secrets_.nodes, node.identity);
  const auto url = [&](const std::string& base, const std::string& name) {
    return fmt::format("{}/{}?{}", base, percent_encode(name),
                       protocol::signed_query(secret, "/" + name, expires.time_since_epoch()));
  };
  return json_response(200, {{"http", url(node.http, clip + ".ts")},
                             {"rtsp", url(node.rtsp, clip)},
                             {"expires", to_string(now.to_wall(expires))}});
}

HttpResponse Api::targets(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return json_response(200, targets_json(planner_.state()));
}

HttpResponse Api::reload(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return {.later = [this](HttpResponse::Respond respond) { planner_.reload(done_by(std::move(respond))); }};
}

HttpResponse Api::metrics(const HttpRequest& /*request*/, const std::string& /*id*/) {
  return planner_metrics(planner_, {planner_.wrong_secrets, wrong_tokens_, over_limit_()});
}

HttpResponse Api::health(const HttpRequest& /*request*/, const std::string& /*id*/) {
  // Anybody may ask, so the cause, which names files and hosts, is left to the status.
  if (!planner_.store_error().empty()) return HttpResponse::text(503, "the state cannot be stored");
  return HttpResponse::text(200, "ok");
}

HttpResponse Api::dashboard(const HttpRequest& /*request*/, const std::string& id) {
  return dashboard::serve_file(id.empty() ? "index.html" : id);
}

}  // namespace dmcast::planner::daemon
