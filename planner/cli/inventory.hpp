#pragma once

#include <string>
#include <vector>

#include "common/base/error.hpp"

namespace dmcast::planner::cli {

struct InventoryArguments {
  std::string file;
  /// Each is a node's name or a machine's address. Without any, the planner runs beside the server.
  std::vector<std::string> planners;
  std::string database;
};

/// Prints what the role in packaging/ansible needs to know of a topology, in Ansible's YAML.
ExitStatus run_inventory(const InventoryArguments& arguments);

}  // namespace dmcast::planner::cli
