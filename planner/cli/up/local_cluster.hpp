#pragma once

#include <map>
#include <memory>
#include <nlohmann/json_fwd.hpp>

#include "common/base/process.hpp"
#include "config/topology.hpp"
#include "planner/cli/up/up.hpp"

namespace dmcast::planner::cli::up {

/// A daemon or a client that has ended.
struct Exit {
  enum class Kind { planner, node, client };

  Kind kind = Kind::node;
  std::string name;
  int status = 0;
  std::string description;  ///< How it ended, with the last line of its log.
};

/// Where a request is recorded. Throws BadInput if that would overwrite the file of one of the topology's
/// clips.
std::filesystem::path recording_path(const std::filesystem::path& out, const std::string& id,
                                     const config::Topology& topology);

/// The processes of `dmcast up`. None outlives this object, nor this program if it is killed.
class LocalCluster {
 public:
  /// Logs and recordings go to `out`; the planner's store and secrets to `state`.
  LocalCluster(UpArguments arguments, std::filesystem::path out, std::filesystem::path state);
  ~LocalCluster();

  /// A planner that is started again takes the ports that it had.
  void start_planner();
  /// Whether the planner has announced its ports.
  bool planner_listens();
  void start_node(const std::string& name, bool server);
  /// Throws BadInput if the recording has no safe place.
  void start_client(const std::string& id, const std::string& url);
  std::filesystem::path client_report(const std::string& id) const { return state_ / (id + ".json"); }

  bool was_started(Exit::Kind kind, const std::string& name) const;
  bool is_running(Exit::Kind kind, const std::string& name) const;
  /// The processes that have ended since the last call.
  std::vector<Exit> reap();
  /// Asks processes to end, and waits a few seconds for them. An empty name means all of the kind.
  void stop(Exit::Kind kind, const std::string& name = "");

  /// Writes cluster.json, and returns what it says.
  nlohmann::json announce(const nlohmann::json& status) const;

 private:
  using Key = std::pair<Exit::Kind, std::string>;
  struct Child {
    std::unique_ptr<Process> process;  // null once it has ended
    std::filesystem::path log;
    pid_t pid = 0;
  };

  void start(const Key& key, const std::vector<std::string>& command, const std::string& log_name);

  UpArguments arguments_;
  std::filesystem::path out_;
  std::filesystem::path state_;
  std::string control_address_ = "127.0.0.1:0";
  int planner_starts_ = 0;
  std::map<Key, Child> children_;
};

}  // namespace dmcast::planner::cli::up
