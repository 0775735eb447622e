#include "planner/daemon/lease.hpp"

#include "common/base/crypto.hpp"
#include "common/base/text.hpp"
#include "planner/daemon/postgres_store.hpp"

namespace dmcast::planner::daemon {
namespace {

constexpr Duration lease_patience = 2s;
/// A renewal that is lost in a crash harms nobody, and must not wait for a slow disk or a missing replica.
const std::string without_waiting = "SET LOCAL synchronous_commit = off; ";

}  // namespace

void Lease::attend(std::uint64_t least_term) {
  try {
    if (!has_tables_) prepare_tables(database_);
    has_tables_ = true;
    standing_.holder.empty() ? watch() : renew(least_term);
    standing_.error.clear();
  } catch (const Failure& error) {
    standing_.error = error.what();
    has_tables_ = false;
    seen_.clear();  // its holder may have been kept from it too
  }
}

void Lease::renew(std::uint64_t least_term) {
  const Duration sent = monotonic_now();
  const Database::Rows rows = database_.run(
      without_waiting +
          fmt::format("UPDATE dmcast_lease SET renewals = renewals + 1, term = greatest(term, {}) "
                      "WHERE holder = '{}' RETURNING term",
                      least_term, standing_.holder),
      lease_patience);
  if (rows.empty()) return forget();
  standing_.term = parse_number<std::uint64_t>(rows[0][0]).value_or(0);
  standing_.active_until = sent + held_for;
}

void Lease::watch() {
  const Database::Rows rows = database_.run("SELECT holder, renewals FROM dmcast_lease", lease_patience);
  if (rows.empty()) throw DatabaseDown("{} has lost its lease", database_.name());
  if (rows[0] != seen_) {
    standing_.has_stood_by = standing_.has_stood_by || !seen_.empty();
    seen_ = rows[0];
    seen_since_ = monotonic_now();
  }
  if (seen_[0].empty() || monotonic_now() >= seen_since_ + free_after) take();
}

void Lease::take() {
  const std::string holder = random_hex(16);
  const Duration sent = monotonic_now();
  const Database::Rows rows = database_.run(
      fmt::format("WITH taken AS (UPDATE dmcast_lease SET holder = '{0}', term = term + 1 "
                  "  WHERE holder = {1} AND renewals = {2} RETURNING term) "
                  "UPDATE dmcast_writer SET holder = '{0}', writes = 0 FROM taken RETURNING term",
                  holder, Database::quote(seen_[0]), Database::quote(seen_[1])),
      30s);  // it waits for a write that the former holder has under way
  if (rows.empty()) return;
  standing_.holder = holder;
  standing_.term = parse_number<std::uint64_t>(rows[0][0]).value_or(0);
  standing_.active_until = sent + held_for;
}

void Lease::exchange_entries(const PlannerEntry& own) {
  if (!standing_.error.empty()) return;
  const std::string statements = fmt::format(
      "INSERT INTO dmcast_planners VALUES ({}, {}, {}, '{}', '{}', '{}', now()) ON CONFLICT (host, api) "
      "DO UPDATE SET (version, topology, secret, holder, seen) = "
      "  (excluded.version, excluded.topology, excluded.secret, excluded.holder, excluded.seen); "
      "SELECT host, api, version, topology, secret, CASE WHEN seen < now() - interval '4 s' THEN 'gone' "
      "  WHEN one.holder = lease.holder AND one.holder <> '' THEN 'active' END "
      "FROM dmcast_planners AS one, dmcast_lease AS lease WHERE seen > now() - interval '1 day' "
      "ORDER BY host, api",
      Database::quote(own.host), Database::quote(own.api), Database::quote(own.version), own.topology,
      own.secret, standing_.holder);
  try {
    const Database::Rows rows = database_.run(without_waiting + statements, lease_patience);
    standing_.planners.clear();
    for (const std::vector<std::string>& row : rows) {
      using enum PlannerEntry::Role;
      standing_.planners.push_back({row[0], row[1], row[2], row[3], row[4],
                                    row[5] == "active" ? active
                                    : row[5] == "gone" ? gone
                                                       : standby});
    }
  } catch (const Failure&) {
    seen_.clear();  // the next look at the lease says what is wrong
  }
}

void Lease::release(const PlannerEntry& own) {
  const std::string holder = standing_.holder;
  forget();
  if (!has_tables_) return;
  try {
    database_.run(fmt::format("UPDATE dmcast_lease SET holder = '' WHERE holder = '{}'; "
                              "DELETE FROM dmcast_planners WHERE host = {} AND api = {}",
                              holder, Database::quote(own.host), Database::quote(own.api)),
                  lease_patience);
  } catch (const Failure& error) {
    standing_.error = error.what();  // so it runs out instead
  }
}

void Lease::forget() {
  standing_.holder.clear();
  standing_.active_until = {};
  seen_.clear();
}

}  // namespace dmcast::planner::daemon
