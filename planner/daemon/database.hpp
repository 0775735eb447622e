#pragma once

#include <memory>
#include <vector>

#include "common/base/units.hpp"
#include "planner/daemon/store.hpp"

struct pg_conn;

namespace dmcast::planner::daemon {

/// A connection to PostgreSQL, which is made when it is needed. Its calls block.
class Database {
 public:
  using Rows = std::vector<std::vector<std::string>>;

  static bool is_url(std::string_view text);

  /// Throws BadInput for a URL that libpq does not take.
  explicit Database(std::string url);

  /// For messages, and so without the password.
  const std::string& name() const { return name_; }

  /// Runs the statements as one transaction, and returns the rows of the last. They are sent as one message,
  /// so a planner that freezes never holds a lock. Throws DatabaseDown, or Unconfirmed if it may have run.
  Rows run(const std::string& statements, Duration patience);

  /// The text as an SQL constant. It must have no NUL.
  static std::string quote(std::string_view text);

 private:
  void connect();
  /// Returns false if the connection has broken, or nothing has come in time.
  bool await_result(Duration deadline);

  std::string url_;
  std::string name_;
  std::unique_ptr<pg_conn, void (*)(pg_conn*)> connection_;
};

}  // namespace dmcast::planner::daemon
