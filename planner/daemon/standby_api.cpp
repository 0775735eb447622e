#include "planner/daemon/standby_api.hpp"

#include "common/protocol/json_fields.hpp"
#include "planner/daemon/api.hpp"
#include "planner/daemon/metrics.hpp"
#include "planner/dashboard/serve.hpp"

namespace dmcast::planner::daemon {
namespace {

const PlannerEntry* active_planner(const Standing& standing) {
  const auto found = std::ranges::find(standing.planners, PlannerEntry::Role::active, &PlannerEntry::role);
  return found != standing.planners.end() && standing.error.empty() && standing.holder.empty() ? &*found
                                                                                               : nullptr;
}

}  // namespace

std::string why_inactive(const Standing& standing) {
  if (!standing.error.empty())
    return standing.error + "; streams go on, but nothing can be booked until the database is back";
  if (!standing.obstacle.empty()) return standing.obstacle;
  const PlannerEntry* active = active_planner(standing);
  return "this planner is a standby; " +
         (active != nullptr ? fmt::format("the active one is {} on {}", active->api, active->host)
                            : "one is about to take over");
}

io::HttpResponse answer_as_standby(const io::HttpRequest& request, const Standing& standing,
                                   const std::string& token) {
  constexpr std::string_view dashboard_folder = "/dashboard/";
  const std::string& path = request.url.path;
  const char* role = standing.error.empty() ? "standby" : "no database";
  if (path == "/healthz") return io::HttpResponse::text(503, role);
  if (path == "/metrics") return standby_metrics(standing);
  if (path == "/") return dashboard::serve_file("index.html");
  if (path.starts_with(dashboard_folder)) return dashboard::serve_file(path.substr(dashboard_folder.size()));
  if (!path.starts_with("/api/")) return error_response(404, "there is no such route");
  if (auto refusal = check_token(request, token)) return std::move(*refusal);

  nlohmann::json body{{"error", why_inactive(standing)}, {"role", role}};
  if (const PlannerEntry* active = active_planner(standing)) body["active"] = active->api;
  return {503, "application/json", protocol::json_text(body) + "\n", {{"Retry-After", "1"}}};
}

}  // namespace dmcast::planner::daemon
