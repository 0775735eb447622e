#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "common/base/error.hpp"

namespace dmcast {

std::string version();

/// Runs a program's body and turns what it throws into a message and an exit status.
int run_program(std::string_view name, const std::function<ExitStatus()>& body);

/// Raises the limit on open files as far as allowed: a daemon has a socket for each viewer or node.
void allow_many_files();

/// Another dmcast program: the one beside this program if it exists, or else the bare name for PATH.
std::filesystem::path sibling_program(std::string_view name);

}  // namespace dmcast
