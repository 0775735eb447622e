#include "planner/cli/api_client.hpp"

#include <nlohmann/json.hpp>
#include <thread>

#include "common/base/files.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "common/io/http_client.hpp"
#include "planner/daemon/serve.hpp"

namespace dmcast::planner::cli {
namespace {

/// Well beyond the time that a standby takes to take over.
constexpr Duration longest_search = 15s;

std::string from_environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::string error_in(const io::HttpResponse& response) {
  const auto answer = nlohmann::json::parse(response.body, nullptr, false);
  return answer.is_object() ? answer.value("error", "") : log::printable(trim(response.body));
}

/// Empty unless the answer is from a planner that is not the active one.
std::string role_in(const io::HttpResponse& response) {
  const auto answer = response.status == 503 ? nlohmann::json::parse(response.body, nullptr, false) : nullptr;
  return answer.is_object() ? answer.value("role", "") : "";
}

}  // namespace

ApiClient::ApiClient(const ApiArguments& arguments) : authority_(arguments.authority) {
  std::string urls = arguments.api;
  if (!arguments.token_file.empty()) token_ = trim(read_file(arguments.token_file));
  if (urls.empty() && arguments.cluster.empty()) urls = from_environment("DMCAST_API");
  if (token_.empty() && arguments.cluster.empty()) token_ = from_environment("DMCAST_TOKEN");

  // A stored token is never sent to an address that came from elsewhere, unless the user pairs the two.
  if (urls.empty() || !arguments.cluster.empty()) {
    std::filesystem::path file =
        arguments.cluster.empty() ? daemon::latest_state_folder() : std::filesystem::path(arguments.cluster);
    if (arguments.cluster.empty() && !std::filesystem::exists(file))
      file = "/var/lib/dmcast";  // the service's
    if (arguments.cluster.empty() && !std::filesystem::exists(file)) {
      throw BadInput(
          "which planner? Give --cluster DIR (the --out of `up` or the --state of `serve`), or --api and "
          "--token-file");
    }
    if (std::error_code ignored; std::filesystem::is_directory(file, ignored)) file /= "cluster.json";
    const auto cluster = nlohmann::json::parse(read_file(file), nullptr, false);
    if (!cluster.is_object() || cluster.value("api", "").empty())
      throw BadInput("{} does not describe a cluster", file.string());
    if (urls.empty()) urls = cluster.value("api", "");
    if (token_.empty()) token_ = cluster.value("token", "");
  }
  if (token_.empty()) throw BadInput("the API wants its token: give --token-file, or set DMCAST_TOKEN");
  for (const std::string_view given : split(urls, ',')) {
    std::string& url = urls_.emplace_back(trim(given));
    if (url.find("://") == std::string::npos) url.insert(0, "http://");
    if (url.ends_with('/')) url.pop_back();
  }
}

std::optional<io::HttpResponse> ApiClient::try_planner(const std::string& url, io::HttpCall call,
                                                       Search& search) const {
  const auto is_active = [&](const io::HttpResponse& response) {
    const std::string role = role_in(response);
    if (role.empty() && response.status != 504) return true;
    search.has_standby = search.has_standby || role == "standby";
    search.complaints.push_back((urls_.size() > 1 ? url + ": " : "") + error_in(response));
    return false;
  };
  bool changes = false;
  try {
    if (urls_.size() > 1) {
      // A planner that hangs is given nothing to do, and little time.
      if (!is_active(io::fetch({"GET", url + "/api/v1", "", token_, authority_, 2s}))) return std::nullopt;
      if (call.url.starts_with("requests") && call.method != "GET") call.patience = 5s;
    }
    changes = call.method != "GET";
    call.url = url + "/api/v1/" + call.url;
    io::HttpResponse response = io::fetch(call);
    search.in_doubt = search.in_doubt || (changes && response.status == 504);
    return is_active(response) ? std::optional(std::move(response)) : std::nullopt;
  } catch (const BadInput&) {
    throw;
  } catch (const Failure& error) {
    search.in_doubt = search.in_doubt || (changes && dynamic_cast<const io::NoAnswer*>(&error) != nullptr);
    search.complaints.emplace_back(error.what());
    return std::nullopt;
  }
}

std::pair<io::HttpResponse, bool> ApiClient::ask_active_planner(const io::HttpCall& call) const {
  const Duration deadline = monotonic_now() + longest_search;
  for (Search search;; search = {.in_doubt = search.in_doubt}) {
    for (std::size_t tried = 0; tried < urls_.size(); ++tried, next_ = (next_ + 1) % urls_.size()) {
      auto response = try_planner(urls_[next_], call, search);
      if (!response) continue;
      // A planner that cannot write has not been able to undo the first attempt either.
      if (!search.in_doubt || response->status < 500) return {std::move(*response), search.in_doubt};
      search.complaints.push_back(error_in(*response));
    }
    if (monotonic_now() > deadline || !(search.in_doubt || (search.has_standby && urls_.size() > 1))) {
      if (search.in_doubt) throw InDoubt("{}", join(search.complaints, "\n"));
      throw Failure("{}", join(search.complaints, "\n"));
    }
    std::this_thread::sleep_for(250ms);
  }
}

nlohmann::json ApiClient::call(const std::string& method, const std::string& path,
                               const std::string& body) const {
  const auto [response, repeated] = ask_active_planner({method, path, body, token_, authority_});
  auto answer = nlohmann::json::parse(response.body, nullptr, false);
  if (response.status == 204 || (response.status == 404 && method == "DELETE" && repeated)) return {};
  if (response.status < 300 && !answer.is_discarded()) return answer;

  std::string why = response.status < 300 ? urls_[next_] + " is not a dmcast planner" : error_in(response);
  if (answer.is_object() && answer.contains("earliest_start")) {
    const auto& earliest = answer["earliest_start"];
    why += earliest.is_null() ? "; no later start would do"
                              : "; the earliest start is " + earliest.get<std::string>();
  }
  if (response.status == 409) throw Conflict("{}", why);
  if (response.status < 500 && response.status != 429) throw BadInput("{}", why);
  throw Failure("{}", why);
}

}  // namespace dmcast::planner::cli
