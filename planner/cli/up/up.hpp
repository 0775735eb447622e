#pragma once

#include "planner/daemon/serve.hpp"

namespace dmcast::planner::cli::up {

/// As typed. An empty text means that the flag was not given.
struct UpArguments {
  std::string file;
  std::string out;
  std::string listen;  ///< Where the nodes serve viewers.
  std::string api = "127.0.0.1:0";
  daemon::SolveArguments solve;
  bool keep_running = false;
  bool no_record = false;
};

/// Runs a topology, or a folder of videos, on this machine, with the real daemons.
ExitStatus run_up(const UpArguments& arguments);

/// Runs a cluster of one server that plays a live source again, later, at another address.
ExitStatus run_delay(const std::string& source, const std::string& by, const std::string& to);

}  // namespace dmcast::planner::cli::up
