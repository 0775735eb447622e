#include "planner/daemon/store.hpp"

#include <sqlite3.h>

#include "common/protocol/json_fields.hpp"

namespace dmcast::planner::online {

NLOHMANN_JSON_SERIALIZE_ENUM(Flow::Kind, {{Flow::Kind::viewer, "viewer"},
                                          {Flow::Kind::connection, "connection"},
                                          {Flow::Kind::opening, "opening"}})
DMCAST_JSON_FIELDS(Leg, ring, from, until)
DMCAST_JSON_FIELDS(Route, source, backup)
DMCAST_JSON_FIELDS(Flow, id, kind, node, clip, start, from, until, booked, route, legs, buffer, held_from,
                   intact_from, overrun, uses)

}  // namespace dmcast::planner::online

namespace dmcast::planner::state {

NLOHMANN_JSON_SERIALIZE_ENUM(Booking::Origin, {{Booking::Origin::file, "file"},
                                               {Booking::Origin::api, "api"},
                                               {Booking::Origin::viewer, "viewer"}})
NLOHMANN_JSON_SERIALIZE_ENUM(Booking::State, {{Booking::State::pending, "pending"},
                                              {Booking::State::admitted, "admitted"},
                                              {Booking::State::ended, "ended"},
                                              {Booking::State::failed, "failed"},
                                              {Booking::State::cancelled, "cancelled"}})
DMCAST_JSON_FIELDS(Booking, id, origin, at, clip, offset, start, from, exact, delay, to, target, written,
                   state, flow, ended_at, trouble, delivery, unsent, unsent_because)
DMCAST_JSON_FIELDS(NodeRecord, name, alive, incarnation, media, rtsp, http)
DMCAST_JSON_FIELDS(ClipRecord, name, source, live, info, trouble, withdrawn)
DMCAST_JSON_FIELDS(RunRecord, cluster, start, reloads, next_flow, mtu, shape, optimal, lower_bound)

}  // namespace dmcast::planner::state

namespace dmcast::planner::daemon {
namespace {

constexpr std::array tables{"run", "nodes", "clips", "bookings", "flows"};

}  // namespace

class Store::Statement {
 public:
  Statement(Store& store, const std::string& sql) : store_(store), statement_(nullptr, sqlite3_finalize) {
    sqlite3_stmt* prepared = nullptr;
    check(sqlite3_prepare_v2(store.database_.get(), sql.c_str(), -1, &prepared, nullptr));
    statement_.reset(prepared);
  }

  /// Runs the statement with these values for its parameters.
  template <typename... Values>
  void run(const Values&... values) {
    int index = 0;
    (bind(++index, values), ...);
    while (step()) continue;
    sqlite3_reset(statement_.get());
  }

  /// Returns whether there is a row.
  bool step() { return check(sqlite3_step(statement_.get())) == SQLITE_ROW; }
  std::string text() const {
    const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(statement_.get(), 0));
    return text != nullptr ? text : "";
  }

 private:
  void bind(int index, const std::string& text) {
    check(sqlite3_bind_text64(statement_.get(), index, text.data(), text.size(), nullptr, SQLITE_UTF8));
  }
  void bind(int index, std::size_t number) {
    check(sqlite3_bind_int64(statement_.get(), index, static_cast<sqlite3_int64>(number)));
  }

  int check(int result) const {
    if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE) return result;
    throw Failure(
        "cannot use {}: {}", store_.file_.string(),
        result == SQLITE_BUSY ? "another planner has it open" : sqlite3_errmsg(store_.database_.get()));
  }

  Store& store_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

Store::Store(const std::filesystem::path& file) : file_(file), database_(nullptr, sqlite3_close) {
  sqlite3* opened = nullptr;
  const int result = sqlite3_open(file.c_str(), &opened);
  database_.reset(opened);
  if (result != SQLITE_OK) throw Failure("cannot open {}: {}", file.string(), sqlite3_errstr(result));
  sqlite3_busy_timeout(opened, 500);  // for a planner that is just ending
  execute("PRAGMA locking_mode = EXCLUSIVE");
  execute("PRAGMA journal_mode = WAL");

  Statement query(*this, "PRAGMA user_version");
  query.step();
  const int version = std::stoi(query.text());
  query.step();
  if (version > format_version) {
    throw Failure("{} has format {}, from a later release; this one reads up to {}", file.string(), version,
                  format_version);
  }
  execute("BEGIN EXCLUSIVE");
  for (const char* table : tables)
    execute(fmt::format("CREATE TABLE IF NOT EXISTS {} (key PRIMARY KEY, body TEXT NOT NULL)", table));
  execute(fmt::format("PRAGMA user_version = {}", format_version));
  execute("COMMIT");
}

void Store::execute(const std::string& sql) {
  Statement(*this, sql).run();
}

template <typename Record>
std::vector<Record> Store::read_table(const std::string& table) {
  std::vector<Record> records;
  for (Statement rows(*this, fmt::format("SELECT body FROM {} ORDER BY key", table)); rows.step();) {
    try {
      records.push_back(nlohmann::json::parse(rows.text()).get<Record>());
    } catch (const std::exception& error) {
      throw Failure("{} has a damaged row in \"{}\": {}", file_.string(), table, error.what());
    }
  }
  return records;
}

state::Records Store::load() {
  const auto run = read_table<state::RunRecord>("run");
  return {run.empty() ? state::RunRecord() : run.front(), read_table<state::NodeRecord>("nodes"),
          read_table<state::ClipRecord>("clips"), read_table<state::Booking>("bookings"),
          read_table<online::Flow>("flows")};
}

void Store::save(const state::Coordinator& coordinator, const state::Coordinator::Changes& changes) {
  const bool everything = changes.everything || behind_;
  if (!everything && !changes.run && changes.nodes.empty() && changes.clips.empty() &&
      changes.bookings.empty() && changes.flows.empty()) {
    return;
  }
  behind_ = true;
  if (sqlite3_get_autocommit(database_.get()) == 0) execute("ROLLBACK");
  // Waiting for the disk would hold up players, whose requests a power cut ends anyway.
  execute(changes.acknowledged || everything ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL");
  execute("BEGIN");
  if (everything) {
    write_everything(coordinator);
  } else {
    write_changes(coordinator, changes);
  }
  execute("COMMIT");
  behind_ = false;
}

void Store::write_everything(const state::Coordinator& coordinator) {
  for (const char* table : tables) execute(fmt::format("DELETE FROM {}", table));
  state::Coordinator::Changes all{.run = true};
  for (NodeId id = 0; id < coordinator.nodes().size(); ++id) all.nodes.insert(id);
  for (ClipId id = 0; id < coordinator.clips().size(); ++id) all.clips.insert(id);
  for (const auto& [id, booking] : coordinator.bookings().all()) all.bookings.insert(id);
  for (const auto& [id, flow] : coordinator.flows().all()) all.flows.insert(id);
  write_changes(coordinator, all);
}

void Store::write_changes(const state::Coordinator& coordinator, const state::Coordinator::Changes& changes) {
  // `find` gives the record for a key, or null if it is gone.
  const auto write = [&](const char* table, const auto& keys, const auto& find) {
    if (keys.empty()) return;
    Statement put(*this, fmt::format("REPLACE INTO {} VALUES (?, ?)", table));
    Statement drop(*this, fmt::format("DELETE FROM {} WHERE key = ?", table));
    for (const auto& key : keys) {
      if (const auto* record = find(key)) {
        put.run(key, protocol::json_text(*record));
      } else {
        drop.run(key);
      }
    }
  };
  const online::FlowTable& flows = coordinator.flows();
  if (changes.run) write("run", std::array{std::size_t{0}}, [&](std::size_t) { return &coordinator.run(); });
  write("nodes", changes.nodes, [&](NodeId id) { return &coordinator.nodes()[id]; });
  write("clips", changes.clips, [&](ClipId id) { return &coordinator.clips()[id]; });
  write("bookings", changes.bookings, [&](const std::string& id) { return coordinator.bookings().find(id); });
  write("flows", changes.flows, [&](online::FlowId id) { return flows.has(id) ? &flows[id] : nullptr; });
}

}  // namespace dmcast::planner::daemon
