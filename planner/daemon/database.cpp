#include "planner/daemon/database.hpp"

#include <libpq-fe.h>
#include <poll.h>

#include <array>
#include <map>

#include "common/base/text.hpp"

namespace dmcast::planner::daemon {
namespace {

/// libpq has a line for each host, and indented ones with advice.
std::string without_advice(std::string_view message) {
  std::vector<std::string> lines;
  for (const std::string_view line : split(message, '\n')) {
    if (!line.empty() && !line.starts_with('\t')) lines.emplace_back(line);
  }
  return join(lines, "; ");
}

}  // namespace

bool Database::is_url(std::string_view text) {
  return text.starts_with("postgresql://") || text.starts_with("postgres://");
}

Database::Database(std::string url) : url_(std::move(url)), connection_(nullptr, PQfinish) {
  char* error = nullptr;
  const std::unique_ptr<PQconninfoOption, void (*)(PQconninfoOption*)> options(
      is_url(url_) ? PQconninfoParse(url_.c_str(), &error) : nullptr, PQconninfoFree);
  const std::unique_ptr<char, void (*)(void*)> owned_error(error, PQfreemem);
  if (!options) {
    // What libpq quotes may be the password.
    const std::string_view why = error != nullptr ? trim(split_once(error, '"').first) : "";
    throw BadInput("the database's URL must be like postgresql://USER@HOST:PORT,HOST:PORT/NAME{}{}",
                   why.empty() ? "" : "; it has an ", why.substr(0, why.find(':')));
  }
  std::map<std::string, std::string> given;
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option)
    given[option->keyword] = option->val != nullptr ? option->val : "";
  name_ = "the database" + (given["dbname"].empty() ? "" : " \"" + given["dbname"] + "\"") +
          (given["host"].empty() ? "" : " at " + given["host"]);
}

void Database::connect() {
  // Twice, since a server that has gone says so before it hangs up.
  if (connection_ && PQconsumeInput(connection_.get()) == 1 && PQconsumeInput(connection_.get()) == 1) return;
  // What the URL says overrides those before it.
  const std::array<const char*, 6> keys{"connect_timeout",           "target_session_attrs",
                                        "fallback_application_name", "dbname",
                                        "client_encoding",           nullptr};
  const std::array<const char*, 6> values{"2", "read-write", "dmcast", url_.c_str(), "UTF8", nullptr};
  connection_.reset(PQconnectdbParams(keys.data(), values.data(), 1));
  std::string why;
  if (PQstatus(connection_.get()) != CONNECTION_OK) {
    why = without_advice(PQerrorMessage(connection_.get()));
  } else if (const char* encoding = PQparameterStatus(connection_.get(), "server_encoding");
             encoding != nullptr && std::string_view(encoding) != "UTF8" &&
             std::string_view(encoding) != "SQL_ASCII") {
    why = fmt::format("its encoding is {}; make it with `createdb --encoding UTF8`", encoding);
  }
  if (!why.empty()) {
    connection_.reset();
    throw DatabaseDown("cannot use {}: {}", name_, why);
  }
  PQsetnonblocking(connection_.get(), 1);
  PQsetNoticeProcessor(
      connection_.get(), [](void*, const char*) {}, nullptr);
}

bool Database::await_result(Duration deadline) {
  PGconn* const connection = connection_.get();
  while (PQisBusy(connection) == 1) {
    const int unsent = PQflush(connection);
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - monotonic_now()).count();
    pollfd socket{PQsocket(connection), static_cast<short>(POLLIN | (unsent == 1 ? POLLOUT : 0)), 0};
    if (unsent < 0 || ::poll(&socket, 1, static_cast<int>(std::max<std::int64_t>(left, 0))) == 0 ||
        PQconsumeInput(connection) == 0)
      return false;
  }
  return true;
}

Database::Rows Database::run(const std::string& statements, Duration patience) {
  connect();
  const Duration deadline = monotonic_now() + patience;
  Rows rows;
  std::string refusal;
  bool answers = PQsendQuery(connection_.get(), statements.c_str()) == 1;
  while (answers && await_result(deadline)) {
    const std::unique_ptr<PGresult, void (*)(PGresult*)> result(PQgetResult(connection_.get()), PQclear);
    answers = PQstatus(connection_.get()) == CONNECTION_OK;
    if (!result && answers) {
      if (refusal.empty()) return rows;
      connection_.reset();  // it may have become a replica, and another of the URL's hosts the primary
      throw DatabaseDown("cannot use {}: {}", name_, refusal);
    }
    if (PQresultStatus(result.get()) == PGRES_FATAL_ERROR && refusal.empty()) {
      const char* message = PQresultErrorField(result.get(), PG_DIAG_MESSAGE_PRIMARY);
      refusal = message != nullptr ? message : "the connection was lost";
    }
    rows.assign(static_cast<std::size_t>(PQntuples(result.get())), {});
    for (int row = 0; row < PQntuples(result.get()); ++row) {
      for (int column = 0; column < PQnfields(result.get()); ++column)
        rows[static_cast<std::size_t>(row)].emplace_back(PQgetvalue(result.get(), row, column));
    }
  }
  const bool broken = PQstatus(connection_.get()) != CONNECTION_OK;
  connection_.reset();
  throw Unconfirmed("{} {}", name_, broken ? "has closed the connection" : "does not answer");
}

std::string Database::quote(std::string_view text) {
  // libpq's own function needs a connection. This form means the same under every setting of the server's.
  std::string constant = "E'";
  for (const char c : text) constant.append(c == '\'' || c == '\\' ? 2 : 1, c);
  return constant + "'";
}

}  // namespace dmcast::planner::daemon
