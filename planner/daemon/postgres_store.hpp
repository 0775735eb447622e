#pragma once

#include <functional>

#include "planner/daemon/database.hpp"
#include "planner/daemon/store_rows.hpp"

namespace dmcast::planner::daemon {

/// Makes the tables if there are none. Throws Failure, also if they are of a later release.
void prepare_tables(Database& database);

/// As they were at one moment. Throws Failure.
StoreRows read_rows(Database& database);

/// The records in PostgreSQL, for one holder of the lease. Once another has taken that, the database itself
/// refuses this one's writes.
class PostgresStore final : public Store {
 public:
  /// `on_refused` is then called on the writing thread.
  PostgresStore(const std::string& url, std::string holder, std::function<void()> on_refused = {})
      : database_(url), holder_(std::move(holder)), on_refused_(std::move(on_refused)) {}

  state::Records load() override { return records_from(read_rows(database_), database_.name()); }
  /// Always durable, since a database that restarts must not forget what the planner takes for written.
  void write(const state::RecordBatch& batch, bool /*durable*/) override { send(rows_of(batch), false); }
  void replace_all(const StoreRows& rows) { send(rows, true); }

 private:
  void send(const StoreRows& rows, bool in_place_of_all);

  Database database_;
  std::string holder_;
  std::function<void()> on_refused_;
  std::uint64_t sent_ = 0;
  std::uint64_t confirmed_ = 0;
};

}  // namespace dmcast::planner::daemon
