#pragma once

#include <array>

#include "planner/state/records.hpp"

/// The records as both stores keep them: of a kind, with a key and a JSON body.
namespace dmcast::planner::daemon {

/// A field that is added with a default does not change it.
inline constexpr int store_format = 1;
inline constexpr std::array<std::string_view, 5> record_kinds{"run", "nodes", "clips", "bookings", "flows"};

struct StoreRow {
  std::string_view kind;            ///< One of `record_kinds`.
  std::string key;                  ///< A number, except for a booking.
  std::optional<std::string> body;  ///< Absent if the record is to be deleted.
};
using StoreRows = std::vector<StoreRow>;

StoreRows rows_of(const state::RecordBatch& batch);

/// Rows with numbers for keys must come in their order. Throws DamagedStore, which calls it `store`.
state::Records records_from(const StoreRows& rows, const std::string& store);

/// Throws Failure if this release cannot read that format.
void check_store_format(int format, const std::string& store);

}  // namespace dmcast::planner::daemon
