#pragma once

#include <map>

#include "planner/cli/api_client.hpp"

/// The commands that talk to a running planner, and those that make credentials.
namespace dmcast::planner::cli {

/// `fields` are the request's keys; those with an empty value are left out.
ExitStatus run_book(const ApiArguments& api, const std::map<std::string, std::string>& fields, bool as_json);
ExitStatus run_cancel(const ApiArguments& api, const std::string& id);
ExitStatus run_status(const ApiArguments& api, bool as_json);
ExitStatus run_audience(const ApiArguments& api);
ExitStatus run_reload(const ApiArguments& api);

/// Prints a new secret, or writes it to a file that does not exist yet.
ExitStatus run_secret(const std::string& file);
ExitStatus run_link(const std::string& url, const std::string& secret_file, const std::string& valid_for);

struct CredentialArguments {
  std::string node;
  std::string file;
  std::string secret_file;
  std::int64_t number = 1;
};
ExitStatus run_credential(const CredentialArguments& arguments);

}  // namespace dmcast::planner::cli
