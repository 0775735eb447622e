#include "common/io/http_server.hpp"

#include <utility>  // which Boost 1.74's Asio needs but does not include

// clang-format off
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
// clang-format on

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"

namespace dmcast::io {
namespace {

namespace http = boost::beast::http;

std::string head_of(const HttpResponse& response, const std::string& framing) {
  std::string head = fmt::format(
      "HTTP/1.1 {} {}\r\nServer: dmcast\r\nCache-Control: no-store\r\n"
      "X-Content-Type-Options: nosniff\r\n",
      response.status, std::string(http::obsolete_reason(http::int_to_status(response.status))));
  if (!response.content_type.empty()) head += fmt::format("Content-Type: {}\r\n", response.content_type);
  for (const auto& [name, value] : response.headers) head += fmt::format("{}: {}\r\n", name, value);
  return head + framing + "\r\n";
}

HttpResponse refusal_for(boost::system::error_code error) {
  if (error == http::error::header_limit) {
    return HttpResponse::text(431,
                              fmt::format("a request's head may have {} bytes", HttpServer::largest_head));
  }
  if (error == http::error::body_limit) {
    return HttpResponse::text(413,
                              fmt::format("a request's body may have {} bytes", HttpServer::largest_body));
  }
  return HttpResponse::text(400, "not an HTTP request: " + error.message());
}

HttpResponse response_to_error(const std::exception& error, const http::request<http::string_body>& message) {
  if (dynamic_cast<const BadInput*>(&error) != nullptr) return HttpResponse::text(400, error.what());
  log::error("cannot answer {}: {}", std::string(message.target()), error.what());
  return HttpResponse::text(500, error.what());
}

}  // namespace

std::string open_ended_head(const HttpResponse& response) {
  return head_of(response, "Connection: close\r\n");
}

class HttpServer::Session {
 public:
  Session(HttpServer& server, Descriptor socket)
      : server_(server),
        connection_(server.loop_, std::move(socket),
                    server.options_.certificate ? std::optional(server.options_.certificate->current())
                                                : std::nullopt,
                    {[this](std::string_view data) { receive(data); },
                     [this](TcpSocket::Stage, const std::string&) { leave(); }}),
        timeout_(server.loop_, [this] { leave(); }),
        resume_(server.loop_, [this] { resume(); }) {
    expect_request();
  }

  void refuse(const HttpResponse& response) {
    reply(response, false, false);
    timeout_.after(1s);
  }

  std::list<Session>::iterator place;

 private:
  void leave() { server_.sessions_.erase(place); }

  void expect_request() {
    parser_.emplace();
    parser_->header_limit(largest_head);
    parser_->body_limit(largest_body);
    timeout_.after(patience);
  }

  void receive(std::string_view data) {
    unparsed_ += data;
    if (awaited_) {
      if (unparsed_.size() > largest_head + largest_body) leave();
      return;
    }
    while (!unparsed_.empty()) {
      boost::system::error_code error;
      unparsed_.erase(0, parser_->put(boost::asio::buffer(unparsed_), error));
      // Beast 1.74 checks neither a declared length nor an endless chunk header against its limits.
      if (parser_->is_header_done() && parser_->content_length().value_or(unparsed_.size()) > largest_body) {
        error = http::error::body_limit;
      }
      if (error == http::error::need_more) return;
      if (error) {
        if (error == http::error::header_limit || error == http::error::body_limit) ++server_.over_limit_;
        return refuse(refusal_for(error));
      }
      if (parser_->is_done() && !answer()) return;
    }
  }

  /// Returns whether the session goes on to another request now.
  bool answer() {
    const auto message = parser_->release();
    keep_alive_ = message.keep_alive();
    head_only_ = message.method() == http::verb::head;
    const HttpResponse response = respond_to(message);
    if (!response.later) return deliver(response);
    timeout_.cancel();
    awaited_ = std::make_shared<std::optional<HttpResponse>>();
    try {
      response.later([this, slot = std::weak_ptr(awaited_)](HttpResponse given) {
        const auto awaited = slot.lock();
        if (!awaited || *awaited) return;
        *awaited = std::move(given);
        resume_.after(0s);
      });
    } catch (const std::exception& error) {
      awaited_.reset();
      return deliver(response_to_error(error, message));
    }
    return false;
  }

  void resume() {
    const auto awaited = std::exchange(awaited_, nullptr);
    if (awaited && *awaited && deliver(**awaited)) receive("");
  }

  bool deliver(const HttpResponse& response) {
    if (response.take_over) {
      response.take_over(std::move(connection_));
      leave();
      return false;
    }
    // A peer that sends requests without reading the replies is not served further.
    const bool keep_alive = keep_alive_ && connection_.backlog() == 0;
    reply(response, keep_alive, head_only_);
    expect_request();
    return keep_alive;
  }

  HttpResponse respond_to(const http::request<http::string_body>& message) {
    if (!server_.rate_.allows(connection_.peer().ip, monotonic_now())) {
      ++server_.over_limit_;
      return HttpResponse::text(
          429, fmt::format("an address may make {} requests a second", server_.options_.requests_per_second));
    }
    try {
      const std::string authorization(message[http::field::authorization]);
      const auto [scheme, token] = split_once(authorization, ' ');
      return server_.handler_({.method = std::string(message.method_string()),
                               .url = Url::parse(std::string(message.target())),
                               .body = message.body(),
                               .token = std::string(to_lower(scheme) == "bearer" ? trim(token) : ""),
                               .host = std::string(message[http::field::host]),
                               .range = std::string(message[http::field::range]),
                               .if_range = std::string(message[http::field::if_range]),
                               .peer = connection_.peer(),
                               .local = connection_.local(),
                               .secure = server_.is_secure(),
                               .takes_chunks = message.version() >= 11});
    } catch (const std::exception& error) {
      return response_to_error(error, message);
    }
  }

  void reply(const HttpResponse& response, bool keep_alive, bool head_only) {
    const std::string length =
        response.status == 204 ? "" : fmt::format("Content-Length: {}\r\n", response.body.size());
    connection_.send(head_of(response, length + (keep_alive ? "" : "Connection: close\r\n")) +
                     (head_only ? "" : response.body));
    if (!keep_alive) connection_.finish();
  }

  HttpServer& server_;
  TcpSocket connection_;
  Timer timeout_;
  Timer resume_;
  std::shared_ptr<std::optional<HttpResponse>> awaited_;  // while a handler is to answer later
  bool keep_alive_ = false;
  bool head_only_ = false;
  std::string unparsed_;
  std::optional<http::request_parser<http::string_body>> parser_;
};

HttpServer::HttpServer(Loop& loop, const Endpoint& local, Options options, Handler handler)
    : loop_(loop),
      options_(std::move(options)),
      handler_(std::move(handler)),
      rate_(options_.requests_per_second),
      listener_(loop, local, options_.purpose,
                [this](Descriptor socket, const Endpoint&) { accept(std::move(socket)); }) {}

HttpServer::~HttpServer() = default;

void HttpServer::accept(Descriptor socket) {
  const bool full = sessions_.size() >= options_.most_connections;
  if (full) ++over_limit_;
  if (sessions_.size() >= 2 * options_.most_connections) return;  // no room even to say why
  Session& session = sessions_.emplace_front(*this, std::move(socket));
  session.place = sessions_.begin();
  if (full) {
    session.refuse(
        HttpResponse::text(503, fmt::format("at most {} connections at once", options_.most_connections)));
  }
}

}  // namespace dmcast::io
