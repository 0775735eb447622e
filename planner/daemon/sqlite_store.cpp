// The records in SQLite: a table for each kind, with a key and a JSON body.

#include <sqlite3.h>

#include "planner/daemon/store.hpp"
#include "planner/state/record_json.hpp"

namespace dmcast::planner::daemon {
namespace {

/// The file's `user_version`. A field that is added with a default does not change it.
constexpr int format_version = 1;
constexpr std::array tables{"run", "nodes", "clips", "bookings", "flows"};

class SqliteStore final : public Store {
 public:
  explicit SqliteStore(const std::filesystem::path& file);

  state::Records load() override;
  void write(const state::RecordBatch& batch, bool durable) override;

 private:
  class Statement;

  void execute(const std::string& sql);
  template <typename Record>
  std::vector<Record> read_table(const std::string& table);
  template <typename Rows>
  void write_rows(const char* table, const Rows& rows);

  std::filesystem::path file_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
};

class SqliteStore::Statement {
 public:
  Statement(SqliteStore& store, const std::string& sql)
      : store_(store), statement_(nullptr, sqlite3_finalize) {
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

  SqliteStore& store_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

SqliteStore::SqliteStore(const std::filesystem::path& file) : file_(file), database_(nullptr, sqlite3_close) {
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

void SqliteStore::execute(const std::string& sql) {
  Statement(*this, sql).run();
}

template <typename Record>
std::vector<Record> SqliteStore::read_table(const std::string& table) {
  std::vector<Record> records;
  for (Statement rows(*this, fmt::format("SELECT body FROM {} ORDER BY key", table)); rows.step();) {
    try {
      records.push_back(state::record_from_text<Record>(rows.text()));
    } catch (const std::exception& error) {
      throw Failure("{} has a damaged row in \"{}\": {}", file_.string(), table, error.what());
    }
  }
  return records;
}

state::Records SqliteStore::load() {
  const auto run = read_table<state::RunRecord>("run");
  return {run.empty() ? state::RunRecord() : run.front(), read_table<state::NodeRecord>("nodes"),
          read_table<state::ClipRecord>("clips"), read_table<state::Booking>("bookings"),
          read_table<online::Flow>("flows")};
}

template <typename Rows>
void SqliteStore::write_rows(const char* table, const Rows& rows) {
  if (rows.empty()) return;
  Statement put(*this, fmt::format("REPLACE INTO {} VALUES (?, ?)", table));
  Statement drop(*this, fmt::format("DELETE FROM {} WHERE key = ?", table));
  for (const auto& [key, record] : rows) {
    if (record) {
      put.run(key, state::record_to_text(*record));
    } else {
      drop.run(key);
    }
  }
}

void SqliteStore::write(const state::RecordBatch& batch, bool durable) {
  if (sqlite3_get_autocommit(database_.get()) == 0) execute("ROLLBACK");
  execute(durable ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL");
  execute("BEGIN");
  write_rows("run", batch.run);
  write_rows("nodes", batch.nodes);
  write_rows("clips", batch.clips);
  write_rows("bookings", batch.bookings);
  write_rows("flows", batch.flows);
  execute("COMMIT");
}

}  // namespace

std::unique_ptr<Store> open_sqlite_store(const std::filesystem::path& file) {
  return std::make_unique<SqliteStore>(file);
}

}  // namespace dmcast::planner::daemon
