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

std::string framing(std::optional<std::uint64_t> length, bool chunked, bool keep_alive) {
  std::string lines = length ? fmt::format("Content-Length: {}\r\n", *length) : "";
  if (chunked) lines += "Transfer-Encoding: chunked\r\n";
  if (!keep_alive) lines += "Connection: close\r\n";
  return lines;
}

std::string head_of(const HttpResponse& response, const std::string& framing) {
  constexpr std::size_t usual_size = 400;
  std::string head;
  head.reserve(usual_size);
  const auto add = [&](std::string_view name, std::string_view value) {
    head.append(name).append(": ").append(value).append("\r\n");
  };
  const auto reason = http::obsolete_reason(http::int_to_status(response.status));
  head.append("HTTP/1.1 ").append(std::to_string(response.status)).append(" ");
  head.append(reason.data(), reason.size()).append("\r\n");
  add("Server", "dmcast");
  add("Cache-Control",
      response.lifetime > 0s ? fmt::format("private, max-age={}", response.lifetime / 1s) : "no-store");
  add("X-Content-Type-Options", "nosniff");
  if (!response.content_type.empty()) add("Content-Type", response.content_type);
  for (const auto& [name, value] : response.headers) add(name, value);
  head.append(framing).append("\r\n");
  return head;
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

bool accepts_gzip(const http::request<http::string_body>& message) {
  const std::string codings = to_lower(std::string(message[http::field::accept_encoding]));
  return std::ranges::any_of(split(codings, ','), [](std::string_view coding) {
    const auto [name, weight] = split_once(coding, ';');
    return trim(name) == "gzip" &&
           (weight.empty() || weight.find_first_of("123456789") != std::string_view::npos);
  });
}

HttpResponse response_to_error(const std::exception& error, const std::string& target) {
  if (dynamic_cast<const BadInput*>(&error) != nullptr) return HttpResponse::text(400, error.what());
  log::error("cannot answer {}: {}", target, error.what());
  return HttpResponse::text(500, error.what());
}

/// For a body that the connection has been given whole.
class AwaitDelivery final : public HttpBody {
  void resume(Writer& writer) override { writer.end(true); }
};

}  // namespace

std::string open_ended_head(const HttpResponse& response) {
  return head_of(response, framing(std::nullopt, false, false));
}

class HttpServer::Session final : HttpBody::Writer {
 public:
  Session(HttpServer& server, Descriptor socket)
      : server_(server),
        connection_(server.loop_, std::move(socket),
                    server.options_.certificate ? std::optional(server.options_.certificate->current())
                                                : std::nullopt,
                    {[this](std::string_view data) { receive(data); },
                     [this](TcpSocket::Stage, const std::string&) { leave(); }, [this] { feed_body(); }}),
        resume_(server.loop_, [this] { resume(); }) {
    expect_request();
  }

  void refuse(const HttpResponse& response) {
    reply(response, false, false);
    deadline_ = monotonic_now() + 1s;
  }

  bool is_overdue(Duration now) const {
    return now >= deadline_ && (now >= read_by_ || connection_.is_delivered());
  }

  std::list<Session>::iterator place;

 private:
  struct Awaited {
    std::function<void(HttpResponse::Respond)> later;
    std::optional<HttpResponse> response;
  };

  void leave() { server_.sessions_.erase(place); }

  void expect_request() {
    parser_.emplace();
    parser_->header_limit(largest_head);
    parser_->body_limit(largest_body);
    deadline_ = monotonic_now() + patience;
  }

  void receive(std::string_view data) {
    unparsed_ += data;
    if (awaited_ || body_) {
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
    chunked_ = message.version() >= 11;
    keep_alive_ = message.keep_alive() && message.version() >= 11;
    head_only_ = message.method() == http::verb::head;
    target_.assign(message.target().data(), message.target().size());
    return deliver(respond_to(message));
  }

  void await(std::function<void(HttpResponse::Respond)> later) {
    deadline_ = forever;
    awaited_ = std::make_shared<Awaited>(Awaited{std::move(later)});
    try {
      awaited_->later([this, slot = std::weak_ptr(awaited_)](HttpResponse given) {
        const auto awaited = slot.lock();
        if (!awaited || awaited->response) return;
        awaited->response = std::move(given);
        resume_.after(0s);
      });
    } catch (const std::exception& error) {
      awaited_->response = response_to_error(error, target_);
      resume_.after(0s);
    }
  }

  void resume() {
    if (body_) return end_body();
    const auto awaited = std::exchange(awaited_, nullptr);
    if (awaited && awaited->response && deliver(std::move(*awaited->response))) receive("");
  }

  /// Returns whether the session goes on to another request now.
  bool deliver(HttpResponse response) {
    keep_alive_ = keep_alive_ && !response.is_last;
    time_to_read_ = response.time_to_read;
    if (response.later) {
      await(std::move(response.later));
    } else if (response.take_over) {
      response.take_over(std::move(connection_));
      leave();
    } else if (response.stream) {
      begin_body(response);
    } else if (response.file) {
      return send_file(response, std::move(*response.file));
    } else {
      // A peer that sends requests without reading the replies is not served further.
      const bool keep_alive = keep_alive_ && connection_.backlog() == 0;
      reply(response, keep_alive, head_only_);
      expect_request();
      return keep_alive;
    }
    return false;
  }

  void begin_body(const HttpResponse& response) {
    chunked_ = chunked_ && !response.length;
    send(head_of(response, framing(response.length, chunked_, keep_alive_)));
    open_body(response.stream);
  }

  /// Returns whether the session goes on to another request now.
  bool send_file(const HttpResponse& response, FileRanges file) {
    if (connection_.backlog() > 0) {
      connection_.finish();  // it asks without reading the replies
      expect_request();
      return false;
    }
    chunked_ = false;
    std::string head = head_of(response, framing(file.size(), chunked_, keep_alive_));
    connection_.send_file(std::move(head), std::move(file), server_.file_threads_.get());
    if (keep_alive_ && is_ready()) {
      expect_request();
      return true;
    }
    open_body(std::make_shared<AwaitDelivery>());
    return false;
  }

  void open_body(std::shared_ptr<HttpBody> body) {
    body_ = std::move(body);
    body_state_ = BodyState::open;
    deadline_ = forever;
    head_only_ ? end(true) : feed_body();
  }

  void feed_body() {
    if (body_ && body_state_ == BodyState::open && is_ready()) body_->resume(*this);
  }

  bool is_ready() const override { return connection_.backlog() == 0; }

  void write(std::span<iovec> pieces) override {
    const std::span content = pieces.subspan(1, pieces.size() - 2);
    std::size_t size = 0;
    for (const iovec& piece : content) size += piece.iov_len;
    if (size == 0) return;
    std::array<char, 20> line{};
    char* const line_end = fmt::format_to(line.data(), "{:x}\r\n", size);
    pieces.front() = {line.data(), static_cast<std::size_t>(line_end - line.data())};
    pieces.back() = {line_end - 2, 2};
    connection_.try_send(chunked_ ? pieces : content);
  }

  void write_file(FileRanges ranges) override {
    connection_.send_file("", std::move(ranges), server_.file_threads_.get());
  }

  std::uint64_t take_back_file() override { return connection_.take_back_file(); }

  void end(bool whole) override {
    if (whole && chunked_ && !head_only_) send("0\r\n\r\n");
    body_state_ = whole ? BodyState::whole : BodyState::broken;
    resume_.after(0s);
  }

  void end_body() {
    body_.reset();
    read_by_ = monotonic_now() + time_to_read_;
    expect_request();
    if (keep_alive_ && body_state_ == BodyState::whole) return receive("");
    connection_.finish();
  }

  void send(std::string_view data) {
    const iovec piece{const_cast<char*>(data.data()), data.size()};
    if (!connection_.try_send({&piece, 1})) connection_.send(data);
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
                               .url = Url::parse(target_),
                               .body = message.body(),
                               .token = std::string(to_lower(scheme) == "bearer" ? trim(token) : ""),
                               .host = std::string(message[http::field::host]),
                               .range = std::string(message[http::field::range]),
                               .if_range = std::string(message[http::field::if_range]),
                               .peer = connection_.peer(),
                               .local = connection_.local(),
                               .secure = server_.is_secure(),
                               .takes_chunks = message.version() >= 11,
                               .takes_gzip = accepts_gzip(message),
                               .is_first = std::exchange(is_first_, false)});
    } catch (const std::exception& error) {
      return response_to_error(error, target_);
    }
  }

  void reply(const HttpResponse& response, bool keep_alive, bool head_only) {
    const auto length = response.status == 204 ? std::nullopt : std::optional(response.body.size());
    connection_.send(head_of(response, framing(length, false, keep_alive)) +
                     (head_only ? "" : response.body));
    if (!keep_alive) connection_.finish();
  }

  HttpServer& server_;
  TcpSocket connection_;
  Timer resume_;
  std::shared_ptr<Awaited> awaited_;  // while a handler is to answer later
  std::string target_;
  Duration deadline_ = forever;  // for a request to come, or a reply to be taken
  Duration time_to_read_{};
  Duration read_by_{};
  bool is_first_ = true;
  bool keep_alive_ = false;
  bool head_only_ = false;
  bool chunked_ = false;
  std::shared_ptr<HttpBody> body_;
  enum class BodyState { open, whole, broken } body_state_ = BodyState::open;
  std::string unparsed_;
  std::optional<http::request_parser<http::string_body>> parser_;
};

HttpServer::HttpServer(Loop& loop, const Endpoint& local, Options options, Handler handler)
    : loop_(loop),
      options_(std::move(options)),
      handler_(std::move(handler)),
      rate_(options_.requests_per_second),
      file_threads_(options_.threads > 1 ? std::make_unique<Worker>(loop, options_.threads) : nullptr),
      sweep_timer_(loop, [this] { close_overdue(); }),
      listener_(loop, local, options_.purpose,
                [this](Descriptor socket, const Endpoint&) { accept(std::move(socket)); }) {}

HttpServer::~HttpServer() = default;

void HttpServer::accept(Descriptor socket) {
  const bool full = sessions_.size() >= options_.most_connections;
  if (full) ++over_limit_;
  if (sessions_.size() >= 2 * options_.most_connections) return;  // no room even to say why
  if (sessions_.empty()) sweep_timer_.every(1s);
  Session& session = sessions_.emplace_front(*this, std::move(socket));
  session.place = sessions_.begin();
  if (full) {
    session.refuse(
        HttpResponse::text(503, fmt::format("at most {} connections at once", options_.most_connections)));
  }
}

void HttpServer::close_overdue() {
  const Duration now = monotonic_now();
  sessions_.remove_if([now](const Session& session) { return session.is_overdue(now); });
  if (sessions_.empty()) sweep_timer_.cancel();
}

}  // namespace dmcast::io
