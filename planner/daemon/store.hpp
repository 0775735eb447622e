#pragma once

#include <filesystem>
#include <memory>

#include "planner/state/coordinator.hpp"

struct sqlite3;

namespace dmcast::planner::daemon {

/// The planner's records in SQLite: a table for each kind, with a key and a JSON body.
class Store {
 public:
  /// The file's `user_version`. A field that is added with a default does not change it.
  static constexpr int format_version = 1;

  /// Creates the file if need be, and locks it against a second planner. Throws Failure.
  explicit Store(const std::filesystem::path& file);

  state::Records load();

  /// Writes what has changed, all or nothing. It survives the planner's death once this returns, and a power
  /// cut too if it has a booking made through the API. After an exception the next call writes everything.
  void save(const state::Coordinator& coordinator, const state::Coordinator::Changes& changes);

 private:
  class Statement;

  void execute(const std::string& sql);
  void write_changes(const state::Coordinator& coordinator, const state::Coordinator::Changes& changes);
  void write_everything(const state::Coordinator& coordinator);
  template <typename Record>
  std::vector<Record> read_table(const std::string& table);

  std::filesystem::path file_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
  bool behind_ = false;
};

}  // namespace dmcast::planner::daemon
