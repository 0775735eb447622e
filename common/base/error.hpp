#pragma once

#include <fmt/core.h>

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>
#include <utility>

namespace dmcast {

enum class ExitStatus { done = 0, failed = 1, bad_input = 2, no_plan = 3 };

/// Something went wrong while running. The message is written for the user and names the cause.
class Failure : public std::runtime_error {
 public:
  template <typename... Args>
  explicit Failure(fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

/// A file, flag or message from outside is at fault.
class BadInput : public Failure {
 public:
  using Failure::Failure;
};

/// The system's words for the call that just failed.
inline std::string errno_text(int error = errno) {
  return std::generic_category().message(error);
}

}  // namespace dmcast
