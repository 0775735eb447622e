#pragma once

#include "planner/daemon/api.hpp"
#include "planner/daemon/election.hpp"
#include "planner/daemon/node_links.hpp"

namespace dmcast::planner::daemon {

/// `dmcast serve` in the role that it has at present. With a file it is always active. With a database it is:
///
///   a standby, without state, while another has the lease;
///   active, while it is sure of the lease;
///   paused, while it has not heard whether it still has it. It keeps its state, and lets go of its nodes.
///
/// Only an active planner listens for nodes, so a name with the addresses of all planners leads to that one.
class Service {
 public:
  struct Options {
    Planner::Options planner;
    std::filesystem::path file;
    std::string database;  ///< A URL, to be used in place of the file.
    Endpoint nodes;
    Endpoint api;
    std::optional<io::Certificate> certificate;
    Api::Secrets secrets;
    bool ignore_addresses = false;
  };

  Service(io::Loop& loop, Options options);
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;
  ~Service();

  const Endpoint& nodes_address() const { return options_.nodes; }
  /// As this machine reaches it.
  std::string api_url() const;

  void reload(Done done);
  /// Stores what is still to be stored. Throws Failure.
  void flush();

 private:
  void take_up(std::unique_ptr<Store> store);
  void take_over();
  void let_nodes_join();
  void note(Standing standing);
  void pause();
  void step_down();
  io::HttpResponse answer(const io::HttpRequest& request);

  io::Loop& loop_;
  Options options_;
  Standing standing_;
  std::string last_said_;
  bool has_waited_ = false;
  std::string obstacle_;  // why it last failed to take over
  Duration retry_at_ = -forever;
  io::Timer lapse_;
  std::optional<io::HttpServer> server_;
  std::optional<Election>
      election_;  // outlives the planner, which must have stopped before another may start
  std::optional<Planner> planner_;
  std::optional<Api> api_;
  std::optional<NodeLinks> links_;
};

}  // namespace dmcast::planner::daemon
