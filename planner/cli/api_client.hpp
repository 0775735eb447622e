#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "common/io/http_client.hpp"

namespace dmcast::planner::cli {

/// How a command finds its planner, as typed. An empty text means that the flag was not given.
struct ApiArguments {
  std::string api;  ///< One or more, with commas between them.
  std::string token_file;
  std::string cluster;
  std::string authority;
};

/// The API has answered 409.
struct Conflict : Failure {
  using Failure::Failure;
};

/// A change was sent, and no planner has said what became of it.
struct InDoubt : Failure {
  using Failure::Failure;
};

class ApiClient {
 public:
  /// Without flags, DMCAST_API and DMCAST_TOKEN serve, or else this user's latest `dmcast serve`, or the
  /// packaged service.
  explicit ApiClient(const ApiArguments& arguments);

  /// Returns the active planner's answer. A change that gets none is sent again, so it must bear repeating.
  /// Throws BadInput, Conflict, InDoubt or Failure, with the planner's words.
  nlohmann::json call(const std::string& method, const std::string& path, const std::string& body = "") const;

 private:
  struct Search {
    bool in_doubt = false;
    bool has_standby = false;
    std::vector<std::string> complaints;
  };

  /// With whether an earlier attempt may have taken effect. The call's `url` is only its path in the API.
  std::pair<io::HttpResponse, bool> ask_active_planner(const io::HttpCall& call) const;
  std::optional<io::HttpResponse> try_planner(const std::string& url, io::HttpCall call,
                                              Search& search) const;

  std::vector<std::string> urls_;
  mutable std::size_t next_ = 0;  // the one that answered last
  std::string token_;
  std::string authority_;
};

}  // namespace dmcast::planner::cli
