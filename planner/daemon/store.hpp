#pragma once

#include <filesystem>
#include <memory>

#include "planner/state/records.hpp"

namespace dmcast::planner::daemon {

/// Where the planner's records outlive it. One thread uses it at a time. Both calls throw Failure.
class Store {
 public:
  virtual ~Store() = default;

  virtual state::Records load() = 0;

  /// Writes all of the batch or nothing. It survives the planner's death once this returns, and a power cut
  /// too if it is `durable`.
  virtual void write(const state::RecordBatch& batch, bool durable) = 0;
};

/// Creates the file if need be, and locks it against a second planner. Throws Failure.
std::unique_ptr<Store> open_sqlite_store(const std::filesystem::path& file);

}  // namespace dmcast::planner::daemon
