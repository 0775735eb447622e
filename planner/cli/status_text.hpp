#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

/// The API's answers, for a terminal.
namespace dmcast::planner::cli {

/// The tree, each link and relay as measured against the plan, then all that is wrong.
std::string nodes_text(const nlohmann::json& status);

/// At most `most` rows, those that are playing first. `total` counts also the requests that were not fetched.
std::string requests_text(const nlohmann::json& requests, std::size_t most, std::size_t total);

/// A size from the API, which is null where a bitrate is unknown.
std::string size_text(const nlohmann::json& bytes);

}  // namespace dmcast::planner::cli
