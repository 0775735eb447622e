#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <string>

#include "common/base/error.hpp"
#include "common/base/units.hpp"

namespace dmcast::test {

/// The message of the error that `action` must throw.
template <typename Error = BadInput>
std::string error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  ADD_FAILURE() << "nothing was thrown";
  return "";
}

/// Waits for a condition that other processes bring about; false if it still fails after `patience`.
[[nodiscard]] bool eventually(const std::function<bool()>& condition, Duration patience = 30s);

}  // namespace dmcast::test
