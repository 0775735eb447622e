#pragma once

#include <string>

#include "common/base/error.hpp"

namespace dmcast::planner::cli {

/// Each end is a database's URL, a planner's --state folder, or an SQLite file.
struct CopyArguments {
  std::string from;
  std::string to;
  bool replace = false;
};

/// The source may be in use. The destination changes wholly or not at all.
ExitStatus run_copy_state(const CopyArguments& arguments);

}  // namespace dmcast::planner::cli
