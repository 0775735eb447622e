#pragma once

#include <filesystem>
#include <memory>

#include "common/base/error.hpp"
#include "planner/state/records.hpp"

namespace dmcast::planner::daemon {

/// Its message has the remedy.
struct DamagedStore : Failure {
  DamagedStore(const std::string& store, const std::string& why)
      : Failure(
            "{} is damaged: {}. Put a backup in its place with `dmcast copy-state --replace`, or delete it "
            "to "
            "start again with only the topology's requests",
            store, why) {}
};

/// Nothing was written.
struct DatabaseDown : Failure {
  using Failure::Failure;
};
/// Nothing was written, and nothing will be.
struct Deposed : DatabaseDown {
  using DatabaseDown::DatabaseDown;
};
/// It may have been written.
struct Unconfirmed : DatabaseDown {
  using DatabaseDown::DatabaseDown;
};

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
