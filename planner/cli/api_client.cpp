#include "planner/cli/api_client.hpp"

#include <nlohmann/json.hpp>

#include "common/base/files.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "common/io/http_client.hpp"
#include "planner/daemon/serve.hpp"

namespace dmcast::planner::cli {
namespace {

std::string from_environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace

ApiClient::ApiClient(const ApiArguments& arguments) : url_(arguments.api), authority_(arguments.authority) {
  if (!arguments.token_file.empty()) token_ = trim(read_file(arguments.token_file));
  if (url_.empty() && arguments.cluster.empty()) url_ = from_environment("DMCAST_API");
  if (token_.empty() && arguments.cluster.empty()) token_ = from_environment("DMCAST_TOKEN");

  // A stored token is never sent to an address that came from elsewhere, unless the user pairs the two.
  if (url_.empty() || !arguments.cluster.empty()) {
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
    if (!cluster.is_object() || !cluster.contains("api"))
      throw BadInput("{} does not describe a cluster", file.string());
    if (url_.empty()) url_ = cluster.value("api", "");
    if (token_.empty()) token_ = cluster.value("token", "");
  }
  if (token_.empty()) throw BadInput("the API wants its token: give --token-file, or set DMCAST_TOKEN");
  if (url_.find("://") == std::string::npos) url_ = "http://" + url_;
  if (url_.ends_with('/')) url_.pop_back();
}

nlohmann::json ApiClient::call(const std::string& method, const std::string& path,
                               const std::string& body) const {
  const io::HttpResponse response = io::fetch({method, url_ + "/api/v1/" + path, body, token_, authority_});
  auto answer = nlohmann::json::parse(response.body, nullptr, false);
  if (response.status == 204) return {};
  if (response.status < 300 && !answer.is_discarded()) return answer;

  std::string why = answer.is_object() ? answer.value("error", "") : log::printable(trim(response.body));
  if (response.status < 300) why = url_ + " is not a dmcast planner";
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
