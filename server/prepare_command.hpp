#pragma once

#include <functional>

#include "common/base/error.hpp"

namespace CLI {
class App;
}

namespace dmcast::server {

/// Adds `prepare`. If the command line asks for it, parsing sets `chosen` to its body.
void add_prepare_command(CLI::App& app, std::function<ExitStatus()>& chosen);

}  // namespace dmcast::server
