#pragma once

#include <nlohmann/json.hpp>
#include <set>

#include "common/io/loop.hpp"
#include "planner/cli/api_client.hpp"
#include "planner/cli/up/local_cluster.hpp"
#include "planner/cli/up/progress.hpp"

namespace dmcast::planner::cli::up {

/// Sees a local cluster through its run. It knows the cluster only as any operator does: by the API.
class Supervisor {
 public:
  Supervisor(const UpArguments& arguments, const std::filesystem::path& out,
             const std::filesystem::path& state);

  /// Returns when every request is settled, or at SIGINT or SIGTERM, with the report.
  /// Throws EarlyExit if the cluster never got going.
  nlohmann::json run();

  struct EarlyExit : Failure {
    EarlyExit(ExitStatus status, const std::string& why) : Failure("{}", why), status(status) {}
    ExitStatus status;
  };

 private:
  void look();
  void note_exit(const Exit& exit);
  /// For a log, what the table on a terminal would show.
  void tell_news();
  bool ask_planner();
  void start_what_is_missing();
  void welcome(const nlohmann::json& cluster);
  bool is_settled(const nlohmann::json& request);
  nlohmann::json finish();

  UpArguments arguments_;
  std::filesystem::path state_;
  io::Loop loop_;
  io::SignalWatch signals_;
  LocalCluster cluster_;
  Progress progress_;
  io::Timer timer_;

  nlohmann::json status_;
  nlohmann::json requests_ = nlohmann::json::array();
  std::map<std::string, std::string> states_;       // of the requests, as last said
  std::map<std::string, std::string> clip_errors_;  // likewise
  std::set<std::string> failing_pushes_;            // that have been told of
  std::map<std::string, Duration> cut_off_since_;
  std::map<std::string, std::string> errors_;  // why a request was given up
  std::set<std::string> unannounced_;
  bool running_ = false;
  bool announced_ = false;
  bool interrupted_ = false;
  Duration started_ = monotonic_now();
  Duration planner_started_{};
};

}  // namespace dmcast::planner::cli::up
