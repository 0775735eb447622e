// The records in SQLite: a table for each kind, with a key and a JSON body.

#include "planner/daemon/sqlite_store.hpp"

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/files.hpp"
#include "common/base/text.hpp"

namespace dmcast::planner::daemon {
namespace {

namespace fs = std::filesystem;

class SqliteFile {
 public:
  SqliteFile(const fs::path& file, int flags);

  void execute(const std::string& sql);
  /// The first column of the first row.
  std::string ask(const std::string& sql);

  void create_tables();
  /// Throws unless it is a planner's state, and sound.
  void check();
  StoreRows read();
  void write(const StoreRows& rows);

 private:
  class Statement;

  fs::path file_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_{nullptr, sqlite3_close};
};

class SqliteFile::Statement {
 public:
  Statement(SqliteFile& file, const std::string& sql) : file_(file) {
    sqlite3_stmt* prepared = nullptr;
    check(sqlite3_prepare_v2(file.database_.get(), sql.c_str(), -1, &prepared, nullptr));
    statement_.reset(prepared);
  }

  void run(const StoreRow& row) {
    const auto number = row.kind == "bookings" ? std::nullopt : parse_number<sqlite3_int64>(row.key);
    check(number ? sqlite3_bind_int64(statement_.get(), 1, *number) : bind(1, row.key));
    if (row.body) check(bind(2, *row.body));
    while (step()) continue;
    sqlite3_reset(statement_.get());
  }

  /// Returns whether there is a row.
  bool step() { return check(sqlite3_step(statement_.get())) == SQLITE_ROW; }
  std::string text(int column) const {
    const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(statement_.get(), column));
    return text != nullptr ? text : "";
  }

 private:
  int bind(int index, const std::string& text) {
    return sqlite3_bind_text64(statement_.get(), index, text.data(), text.size(), nullptr, SQLITE_UTF8);
  }

  int check(int result) const {
    if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE) return result;
    const std::string why =
        result == SQLITE_BUSY ? "another planner has it open" : sqlite3_errmsg(file_.database_.get());
    // The statements are right, so a plain error is a table or a column that is gone.
    if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR)
      throw DamagedStore(file_.file_.string(), why);
    throw Failure("cannot use {}: {}", file_.file_.string(), why);
  }

  SqliteFile& file_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_{nullptr, sqlite3_finalize};
};

SqliteFile::SqliteFile(const fs::path& file, int flags) : file_(file) {
  // To SQLite this is a new database, and it would delete the log that may still be beside it.
  if (std::error_code ignored; fs::file_size(file, ignored) == 0)
    throw DamagedStore(file.string(), "it is empty");
  sqlite3* opened = nullptr;
  const int result = sqlite3_open_v2(file.c_str(), &opened, flags, nullptr);
  database_.reset(opened);
  if (result != SQLITE_OK) {
    throw Failure("cannot open {}: {}", file.string(),
                  sqlite3_system_errno(opened) != 0 ? errno_text(sqlite3_system_errno(opened))
                                                    : sqlite3_errstr(result));
  }
  sqlite3_busy_timeout(opened, 500);  // for a planner that is just ending
}

void SqliteFile::execute(const std::string& sql) {
  for (Statement statement(*this, sql); statement.step();) continue;
}

std::string SqliteFile::ask(const std::string& sql) {
  Statement query(*this, sql);
  return query.step() ? query.text(0) : "";
}

void SqliteFile::create_tables() {
  execute("BEGIN");
  for (const std::string_view kind : record_kinds)
    execute(fmt::format("CREATE TABLE {} (key PRIMARY KEY, body TEXT NOT NULL)", kind));
  execute(fmt::format("PRAGMA user_version = {}", store_format));
  execute("COMMIT");
}

void SqliteFile::check() {
  const int format = parse_number<int>(ask("PRAGMA user_version")).value_or(0);
  check_store_format(format, file_.string());
  if (format == 0) throw DamagedStore(file_.string(), "it holds no planner's state");
  if (ask("PRAGMA quick_check(1)") != "ok") throw DamagedStore(file_.string(), "some of its pages are bad");
}

StoreRows SqliteFile::read() {
  StoreRows rows;
  execute("BEGIN");
  for (const std::string_view kind : record_kinds) {
    for (Statement row(*this, fmt::format("SELECT key, body FROM {} ORDER BY key", kind)); row.step();)
      rows.push_back({kind, row.text(0), row.text(1)});
  }
  execute("COMMIT");
  return rows;
}

void SqliteFile::write(const StoreRows& rows) {
  execute("BEGIN");
  try {
    for (auto row = rows.begin(); row != rows.end();) {
      const std::string_view kind = row->kind;
      Statement put(*this, fmt::format("REPLACE INTO {} VALUES (?, ?)", kind));
      Statement drop(*this, fmt::format("DELETE FROM {} WHERE key = ?", kind));
      for (; row != rows.end() && row->kind == kind; ++row) (row->body ? put : drop).run(*row);
    }
    execute("COMMIT");
  } catch (const Failure&) {
    if (sqlite3_get_autocommit(database_.get()) == 0) execute("ROLLBACK");
    throw;
  }
}

fs::path beside(const fs::path& file, std::string_view suffix) {
  return fs::path(file).concat(suffix);
}

/// Root may restore a file for a planner that runs as another user.
void give_to_folders_owner(const fs::path& file) {
  struct stat folder {};
  if (::geteuid() != 0 || ::stat(fs::absolute(file).parent_path().c_str(), &folder) != 0) return;
  if (::lchown(file.c_str(), folder.st_uid, folder.st_gid) != 0)
    throw Failure("cannot give {} to its folder's owner: {}", file.string(), errno_text());
}

/// Not SQLite's own lock, which would keep a backup out too.
Descriptor lock_against_planners(const fs::path& file, bool create) {
  const fs::path name = beside(file, ".lock");
  Descriptor lock(::open(name.c_str(), O_RDONLY | O_CLOEXEC | (create ? O_CREAT : 0), 0644));
  if (!lock && (create || errno != ENOENT)) throw Failure("cannot open {}: {}", name.string(), errno_text());
  constexpr int tries = 50;  // for a planner that is just ending
  for (int tried = 1; lock && ::flock(lock.get(), LOCK_EX | LOCK_NB) != 0; ++tried) {
    if (tried == tries) throw Failure("cannot use {}: another planner has it open", file.string());
    ::usleep(10'000);
  }
  return lock;
}

/// Under another name at first, so that a file of this name is never empty or half made.
void make_file(const fs::path& file, const StoreRows& rows) {
  const fs::path draft = beside(file, ".new");
  std::error_code error;
  fs::remove(draft, error);
  try {
    SqliteFile made(draft, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    fs::permissions(draft, fs::perms::owner_read | fs::perms::owner_write, error);
    made.execute("PRAGMA journal_mode = MEMORY");
    made.create_tables();
    made.write(rows);
    give_to_folders_owner(draft);
  } catch (const Failure&) {
    fs::remove(draft, error);
    throw;
  }
  for (const char* log : {"-wal", "-shm"}) fs::remove(beside(file, log), error);
  fs::rename(draft, file, error);
  if (error) throw Failure("cannot write {}: {}", file.string(), error.message());
  ::fsync(Descriptor(::open(fs::absolute(file).parent_path().c_str(), O_RDONLY | O_CLOEXEC)).get());
}

class SqliteStore final : public Store {
 public:
  SqliteStore(const fs::path& file, Descriptor lock)
      : name_(file.string()), lock_(std::move(lock)), file_(file, SQLITE_OPEN_READWRITE) {
    file_.check();
    file_.execute("PRAGMA journal_mode = WAL");
  }

  state::Records load() override { return records_from(file_.read(), name_); }

  void write(const state::RecordBatch& batch, bool durable) override {
    file_.execute(durable ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL");
    file_.write(rows_of(batch));
  }

 private:
  std::string name_;
  Descriptor lock_;
  SqliteFile file_;
};

}  // namespace

std::unique_ptr<Store> open_sqlite_store(const fs::path& file) {
  Descriptor lock = lock_against_planners(file, true);
  if (!fs::exists(file)) make_file(file, {});
  return std::make_unique<SqliteStore>(file, std::move(lock));
}

StoreRows read_sqlite_file(const fs::path& file) {
  // Not read-only, or it could not clear away the log's files again. SQLite falls back to that by itself.
  SqliteFile source(file, SQLITE_OPEN_READWRITE);
  source.check();
  return source.read();
}

void write_sqlite_file(const fs::path& file, const StoreRows& rows) {
  const Descriptor lock = lock_against_planners(file, false);
  try {
    // A planner of the first release has only SQLite's lock.
    if (fs::exists(file)) SqliteFile(file, SQLITE_OPEN_READWRITE).execute("PRAGMA user_version");
  } catch (const DamagedStore&) {
    return make_file(file, rows);
  }
  make_file(file, rows);
}

}  // namespace dmcast::planner::daemon
