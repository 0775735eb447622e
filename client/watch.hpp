#pragma once

#include <string>

#include "common/base/error.hpp"

namespace dmcast::client {

/// As typed. An empty text means that the flag was not given.
struct WatchArguments {
  std::string url;
  std::string id;
  std::string output;
  std::string report;
  std::string authority;
  std::string patience = "30s";
};

/// Plays or records one stream, and reports on it. Done only if it came whole, or the viewer closed the
/// window.
ExitStatus watch(const WatchArguments& arguments);

}  // namespace dmcast::client
