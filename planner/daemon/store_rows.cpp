#include "planner/daemon/store_rows.hpp"

#include "planner/daemon/store.hpp"
#include "planner/state/record_json.hpp"

namespace dmcast::planner::daemon {

StoreRows rows_of(const state::RecordBatch& batch) {
  StoreRows rows;
  const auto add = [&](std::string_view kind, const auto& records) {
    for (const auto& [key, record] : records) {
      rows.push_back({kind, fmt::format("{}", key),
                      record ? std::optional(state::record_to_text(*record)) : std::nullopt});
    }
  };
  add("run", batch.run);
  add("nodes", batch.nodes);
  add("clips", batch.clips);
  add("bookings", batch.bookings);
  add("flows", batch.flows);
  return rows;
}

state::Records records_from(const StoreRows& rows, const std::string& store) {
  using state::record_from_text;
  state::Records records;
  for (const auto& [kind, key, stored] : rows) {
    const std::string body = stored.value_or("");
    try {
      if (kind == "run") records.run = record_from_text<state::RunRecord>(body);
      if (kind == "nodes") records.nodes.push_back(record_from_text<state::NodeRecord>(body));
      if (kind == "clips") records.clips.push_back(record_from_text<state::ClipRecord>(body));
      if (kind == "bookings") records.bookings.push_back(record_from_text<state::Booking>(body));
      if (kind == "flows") records.flows.push_back(record_from_text<online::Flow>(body));
    } catch (const std::exception&) {
      throw DamagedStore(store, fmt::format("the record \"{}\" among its {} cannot be read", key, kind));
    }
  }
  if (!rows.empty() && records.run.cluster.empty())
    throw DamagedStore(store, "the record of the run is gone");
  return records;
}

void check_store_format(int format, const std::string& store) {
  if (format <= store_format) return;
  throw Failure("{} has format {}, from a later release; this one reads up to {}", store, format,
                store_format);
}

}  // namespace dmcast::planner::daemon
