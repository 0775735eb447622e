#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "common/base/units.hpp"

namespace dmcast {

/// A child process. It never outlives this object, nor the thread that started it.
class Process {
 public:
  struct Options {
    std::filesystem::path output;  ///< File for standard output; empty shares ours.
    std::filesystem::path errors;  ///< File for standard error; empty shares ours.
    bool own_group = false;        ///< Keeps the terminal's Ctrl-C from reaching it.
    /// If given, runs in a copy of this process in place of the command, and returns the exit status.
    /// Only a program with one thread may ask for that.
    std::function<int()> instead;
  };

  /// Throws Failure if the program cannot be started.
  Process(const std::vector<std::string>& command, const Options& options);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t pid() const { return pid_; }
  void signal(int number) const;

  /// The exit status, or 128 plus the signal that ended it. Nothing if it still runs after `patience`.
  std::optional<int> wait(Duration patience = forever);

 private:
  pid_t pid_ = -1;
  std::optional<int> status_;
};

struct Finished {
  int status = 0;
  std::string output;
  std::string errors;
};

enum class Errors { capture, show };

/// Runs a command to its end.
Finished run_command(const std::vector<std::string>& command, Errors errors = Errors::capture);

}  // namespace dmcast
