#include "planner/daemon/postgres_store.hpp"

#include "common/base/text.hpp"

namespace dmcast::planner::daemon {
namespace {

// The holder is kept twice, so that a long write never holds up a renewal of the lease.
constexpr std::string_view table_definitions = R"(
  SELECT pg_advisory_xact_lock(hashtext('dmcast'));
  CREATE TABLE IF NOT EXISTS dmcast_lease (
    one boolean PRIMARY KEY DEFAULT true CHECK (one), format integer NOT NULL,
    holder text NOT NULL DEFAULT '', term bigint NOT NULL DEFAULT 0, renewals bigint NOT NULL DEFAULT 0);
  CREATE TABLE IF NOT EXISTS dmcast_writer (
    one boolean PRIMARY KEY DEFAULT true CHECK (one),
    holder text NOT NULL DEFAULT '', writes bigint NOT NULL DEFAULT 0);
  CREATE TABLE IF NOT EXISTS dmcast_planners (
    host text, api text, version text NOT NULL, topology text NOT NULL, secret text NOT NULL,
    holder text NOT NULL, seen timestamptz NOT NULL, PRIMARY KEY (host, api));
  CREATE TABLE IF NOT EXISTS dmcast_records (kind text, key text, body text NOT NULL, PRIMARY KEY (kind, key));
  INSERT INTO dmcast_lease (format) VALUES ({}) ON CONFLICT DO NOTHING;
  INSERT INTO dmcast_writer DEFAULT VALUES ON CONFLICT DO NOTHING)";

// Writes are numbered. One that was given up on cannot land after the next, and a database that has gone back
// in time takes no change that builds on what it has lost.
constexpr std::string_view fenced_write = R"(
  WITH allowed AS (
    UPDATE dmcast_writer SET writes = {0} WHERE holder = {1} AND writes < {0} AND writes >= {2} RETURNING 1),
  given (kind, key, body) AS (SELECT given.* FROM allowed, (VALUES ('', '', NULL::text){3}) AS given),
  put AS (
    INSERT INTO dmcast_records SELECT * FROM given WHERE body IS NOT NULL
    ON CONFLICT (kind, key) DO UPDATE SET body = excluded.body),
  dropped AS (DELETE FROM dmcast_records AS old {4})
  SELECT * FROM allowed)";
constexpr std::string_view drop_those_given =
    "USING given WHERE (old.kind, old.key) = (given.kind, given.key) AND given.body IS NULL";
constexpr std::string_view drop_all_others =
    "USING allowed WHERE NOT EXISTS (SELECT FROM given WHERE (old.kind, old.key) = (given.kind, given.key))";

/// Absent if there are no tables.
std::optional<int> stored_format(Database& database) {
  if (database.run("SELECT 1 WHERE to_regclass('dmcast_lease') IS NOT NULL", 2s).empty()) return std::nullopt;
  const Database::Rows rows = database.run("SELECT format FROM dmcast_lease", 2s);
  const auto format = rows.empty() ? std::nullopt : parse_number<int>(rows[0][0]);
  if (format) check_store_format(*format, database.name());
  return format;
}

}  // namespace

void prepare_tables(Database& database) {
  if (!stored_format(database)) database.run(fmt::format(table_definitions, store_format), 10s);
}

StoreRows read_rows(Database& database) {
  StoreRows rows;
  if (!stored_format(database)) return rows;
  for (std::vector<std::string>& row : database.run(
           R"(SELECT kind, key, body FROM dmcast_records ORDER BY kind, length(key), key COLLATE "C")",
           50s)) {
    if (const auto kind = std::ranges::find(record_kinds, row[0]); kind != record_kinds.end())
      rows.push_back({*kind, percent_decode(row[1]), std::move(row[2])});
  }
  return rows;
}

void PostgresStore::send(const StoreRows& rows, bool in_place_of_all) {
  std::string values;
  std::set<std::pair<std::string_view, std::string_view>> keys;
  // A statement may change a record only once, and its last row in a batch is the one that counts.
  for (std::size_t place = rows.size(); place-- > 0;) {
    const auto* row = &rows[place];
    if (!keys.emplace(row->kind, row->key).second) continue;
    values += fmt::format(", ('{}', '{}', {})", row->kind, percent_encode(row->key),
                          row->body ? Database::quote(*row->body) : "NULL");
  }
  const std::string statement = fmt::format(fenced_write, ++sent_, Database::quote(holder_), confirmed_,
                                            values, in_place_of_all ? drop_all_others : drop_those_given);
  if (database_.run(statement, 4s + 1ms * std::ssize(rows)).empty()) {
    if (on_refused_) on_refused_();
    throw Deposed("another planner has taken over {}, or it has gone back to an earlier state",
                  database_.name());
  }
  confirmed_ = sent_;
}

}  // namespace dmcast::planner::daemon
