#pragma once

#include <CLI/CLI.hpp>
#include <optional>

#include "common/base/program.hpp"

namespace dmcast {

/// Adds --version and parses. Returns the exit status if that, or --help, or a bad flag, was all there is to
/// do. For a program's main.cpp alone: CLI11 is slow to compile.
inline std::optional<ExitStatus> parse_command_line(CLI::App& app, int argc, char** argv) {
  app.set_version_flag("--version", app.get_name() + " " + version());
  try {
    app.parse(argc, argv);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? ExitStatus::done : ExitStatus::bad_input;
  }
}

}  // namespace dmcast
