#pragma once

#include "planner/daemon/store.hpp"
#include "planner/daemon/store_rows.hpp"

/// Whole SQLite files, for copying the state. Both throw Failure.
namespace dmcast::planner::daemon {

/// As it was at one moment, also while a planner writes to it.
StoreRows read_sqlite_file(const std::filesystem::path& file);

/// Takes the place of any file of that name, wholly or not at all, unless a planner has it open.
void write_sqlite_file(const std::filesystem::path& file, const StoreRows& rows);

}  // namespace dmcast::planner::daemon
