#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "base/error.hpp"

namespace dmcast {

std::string version();

/// Runs a program's body and turns what it throws into a message and an exit status.
int run_program(std::string_view name, const std::function<ExitStatus()>& body);

/// Another dmcast program: the one beside this program if it exists, or else the bare name for PATH.
std::filesystem::path sibling_program(std::string_view name);

}  // namespace dmcast
