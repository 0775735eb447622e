#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "common/base/error.hpp"

namespace dmcast::planner::cli {

/// How a command finds its planner, as typed. An empty text means that the flag was not given.
struct ApiArguments {
  std::string api;
  std::string token_file;
  std::string cluster;
  std::string authority;
};

/// The API has answered 409.
struct Conflict : Failure {
  using Failure::Failure;
};

class ApiClient {
 public:
  /// Without flags, DMCAST_API and DMCAST_TOKEN serve, or else this user's latest `dmcast serve`, or the
  /// packaged service.
  explicit ApiClient(const ApiArguments& arguments);

  /// Returns the answer's JSON. Throws BadInput, Conflict or Failure with the planner's words.
  nlohmann::json call(const std::string& method, const std::string& path, const std::string& body = "") const;

 private:
  std::string url_;
  std::string token_;
  std::string authority_;
};

}  // namespace dmcast::planner::cli
