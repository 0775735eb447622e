#include "planner/cli/operator_commands.hpp"

#include "common/base/crypto.hpp"
#include "common/base/files.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "common/protocol/credential.hpp"
#include "common/protocol/json_fields.hpp"
#include "common/protocol/secret.hpp"
#include "config/csv.hpp"
#include "config/values.hpp"
#include "planner/cli/status_text.hpp"

namespace dmcast::planner::cli {
namespace {

/// Prints a secret, or writes it to a new file.
ExitStatus issue(const std::string& secret, const std::string& file) {
  if (file.empty()) {
    fmt::print("{}\n", secret);
  } else if (std::filesystem::exists(file)) {
    throw BadInput("{} exists, and a cluster may depend on it; remove it first to replace it", file);
  } else {
    write_atomically(file, secret + "\n", Readers::owner);
  }
  return ExitStatus::done;
}

ExitStatus change(const ApiArguments& api, const std::string& method, const std::string& path) {
  try {
    ApiClient(api).call(method, path);
    return ExitStatus::done;
  } catch (const InDoubt& error) {
    throw Failure("{}\nIt is not known whether that took effect; it is safe to run the command again",
                  error.what());
  }
}

}  // namespace

ExitStatus run_book(const ApiArguments& api, const std::map<std::string, std::string>& fields, bool as_json) {
  nlohmann::json body = nlohmann::json::object();
  for (const auto& [key, value] : fields) {
    if (!value.empty()) body[key] = value;
  }
  // With these two, asking again cannot book it twice.
  if (!body.contains("id")) body["id"] = "request-" + random_hex(6);
  const std::string path = "requests?key=" + random_hex(16);
  try {
    const nlohmann::json request = ApiClient(api).call("POST", path, protocol::json_text(body));
    fmt::print("{}\n", as_json ? protocol::json_text(request, 2) : request.value("id", ""));
    if (!as_json && request.contains("collect")) {
      fmt::print(stderr, "It starts at {}. Watch with: dmcast-client {}\n", request.value("start", ""),
                 request.value("collect", ""));
    }
    return ExitStatus::done;
  } catch (const Conflict& refusal) {
    fmt::print(stderr, "dmcast: refused: {}\n", log::printable(refusal.what()));
    return ExitStatus::no_plan;
  } catch (const InDoubt& error) {
    throw Failure("{}\nIt is not known whether \"{}\" was booked; `dmcast status` will tell", error.what(),
                  body.value("id", ""));
  }
}

ExitStatus run_cancel(const ApiArguments& api, const std::string& id) {
  return change(api, "DELETE", "requests/" + percent_encode(id));
}

ExitStatus run_status(const ApiArguments& api, bool as_json) {
  constexpr std::size_t most_requests = 50;
  const ApiClient client(api);
  if (as_json) {
    nlohmann::json status = client.call("GET", "status");
    status["requests"] = client.call("GET", "requests");
    fmt::print("{}\n", protocol::json_text(status, 2));
  } else {
    const nlohmann::json status = client.call("GET", "status?clips=trouble");
    const nlohmann::json requests = client.call("GET", fmt::format("requests?limit={}", most_requests));
    std::size_t total = 0;
    for (const nlohmann::json& count : status.at("request_counts")) total += count.get<std::size_t>();
    fmt::print("{}\n{}", nodes_text(status), requests_text(requests, most_requests, total));
  }
  return ExitStatus::done;
}

ExitStatus run_audience(const ApiArguments& api) {
  const nlohmann::json audience = ApiClient(api).call("GET", "audience");
  fmt::print(stderr, "time_s counts from {}\n", audience.value("since", ""));
  fmt::print("time_s,at,clip,from_s,watched_s\n");
  for (const nlohmann::json& row : audience.at("viewings")) {
    fmt::print("{:.1f},{},{},{:.1f},{:.1f}\n", row.value("time_s", 0.0),
               config::csv_cell(row.value("at", "")), config::csv_cell(row.value("clip", "")),
               row.value("from_s", 0.0), row.value("watched_s", 0.0));
  }
  return ExitStatus::done;
}

ExitStatus run_reload(const ApiArguments& api) {
  return change(api, "POST", "reload");
}

ExitStatus run_secret(const std::string& file) {
  return issue(protocol::make_secret(), file);
}

ExitStatus run_credential(const CredentialArguments& arguments) {
  const std::string secret = protocol::read_cluster_secret(arguments.secret_file);
  return issue(protocol::credential_for(secret, protocol::node_identity(arguments.node, arguments.number)),
               arguments.file);
}

ExitStatus run_link(const std::string& url, const std::string& secret_file, const std::string& valid_for) {
  const Url parsed = Url::parse(url);
  const auto expires = std::chrono::ceil<std::chrono::seconds>(wall_now().time_since_epoch() +
                                                               config::parse_duration(valid_for));
  fmt::print("{}{}{}\n", url, parsed.query.empty() ? '?' : '&',
             protocol::signed_query(protocol::read_secret(secret_file), parsed.path, expires));
  return ExitStatus::done;
}

}  // namespace dmcast::planner::cli
