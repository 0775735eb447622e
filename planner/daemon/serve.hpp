#pragma once

#include <filesystem>
#include <string>

#include "common/base/error.hpp"

namespace dmcast::planner::daemon {

/// The flags that `dmcast serve` and `dmcast up` have for the first plan, as typed.
struct SolveArguments {
  std::string objective;
  std::string time_limit = "3s";
};

/// As typed. An empty text means that the flag was not given.
struct ServeArguments {
  std::string file;
  std::string listen = "127.0.0.1:7400";
  std::string api = "127.0.0.1:7401";
  std::string state;
  std::string database;
  std::string secret_file;
  std::string token_file;
  std::string tls_certificate;
  std::string tls_key;
  SolveArguments solve;
  std::string wait = "10s";
  bool new_run = false;
  /// For `dmcast up`: nodes take free ports, and the run waits for the recording clients.
  bool local = false;
  bool wait_for_clients = false;
};

/// Runs the planner until SIGINT or SIGTERM.
ExitStatus run_serve(const ServeArguments& arguments);

/// A link to the state folder of the latest `dmcast serve` that was given no --state.
std::filesystem::path latest_state_folder();

}  // namespace dmcast::planner::daemon
