#include "planner/cli/copy_state.hpp"

#include <thread>

#include "planner/daemon/lease.hpp"
#include "planner/daemon/postgres_store.hpp"
#include "planner/daemon/sqlite_store.hpp"
#include "planner/report/text.hpp"

namespace dmcast::planner::cli {
namespace {

std::filesystem::path state_file(const std::string& place) {
  if (place.find("://") != std::string::npos) throw BadInput("a database's URL begins with postgresql://");
  std::error_code ignored;
  const bool is_folder = place.ends_with('/') || std::filesystem::is_directory(place, ignored);
  return is_folder ? std::filesystem::path(place) / "planner.db" : std::filesystem::path(place);
}

/// With what it is called.
std::pair<daemon::StoreRows, std::string> read_state(const std::string& place) {
  if (daemon::Database::is_url(place)) {
    daemon::Database database(place);
    return {read_rows(database), database.name()};
  }
  const std::filesystem::path file = state_file(place);
  if (!std::filesystem::exists(file)) throw BadInput("there is no {}", file.string());
  return {daemon::read_sqlite_file(file), file.string()};
}

void copy_to_file(const daemon::StoreRows& rows, const std::filesystem::path& file, bool replace) {
  if (!replace && std::filesystem::exists(file))
    throw BadInput("{} exists; --replace overwrites it", file.string());
  if (std::error_code ignored; std::filesystem::create_directories(file.parent_path(), ignored))
    std::filesystem::permissions(file.parent_path(), std::filesystem::perms::owner_all, ignored);
  daemon::write_sqlite_file(file, rows);
}

/// Takes the lease as a planner would, so that none can write meanwhile.
void copy_to_database(const daemon::StoreRows& rows, const std::string& url, bool replace) {
  daemon::Database database(url);
  const auto check_is_empty = [&] {
    if (!replace && !read_rows(database).empty())
      throw BadInput("{} holds a planner's state; --replace overwrites it", database.name());
  };
  check_is_empty();
  daemon::Lease lease(url);
  for (lease.attend(); lease.standing().holder.empty(); lease.attend()) {
    if (!lease.standing().error.empty()) throw Failure("{}", lease.standing().error);
    if (lease.standing().has_stood_by)
      throw Failure("a planner is using {}; stop all of them first", database.name());
    std::this_thread::sleep_for(daemon::Lease::interval);
  }
  try {
    check_is_empty();
    daemon::PostgresStore(url, lease.standing().holder).replace_all(rows);
  } catch (const Failure&) {
    lease.release();
    throw;
  }
  lease.release();
}

}  // namespace

ExitStatus run_copy_state(const CopyArguments& arguments) {
  const auto [rows, source] = read_state(arguments.from);
  if (rows.empty()) throw BadInput("{} holds no planner's state", source);
  const state::Records records = daemon::records_from(rows, source);  // a damaged state is no backup
  if (daemon::Database::is_url(arguments.to)) {
    copy_to_database(rows, arguments.to, arguments.replace);
  } else {
    copy_to_file(rows, state_file(arguments.to), arguments.replace);
  }
  fmt::print(stderr, "Copied the state, with {}.\n", report::count_of(records.bookings.size(), "request"));
  return ExitStatus::done;
}

}  // namespace dmcast::planner::cli
