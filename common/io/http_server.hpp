#pragma once

#include <list>

#include "common/io/certificate.hpp"
#include "common/io/http.hpp"
#include "common/io/listener.hpp"
#include "common/io/rate_limit.hpp"

namespace dmcast::io {

class HttpServer {
 public:
  static constexpr std::size_t largest_head = 8192;
  static constexpr std::size_t largest_body = 65536;
  /// For a whole request to arrive and its reply to be taken, or for the next request to come.
  static constexpr Duration patience = 15s;

  struct Options {
    std::string purpose;  ///< For the message if the port cannot be had.
    std::optional<Certificate> certificate;
    std::size_t most_connections = 512;
    int requests_per_second = 500;  ///< From one address.
    std::size_t threads = 1;        ///< That send from files. A single one is the loop's own.
  };
  /// BadInput from the handler becomes a 400 reply, and any other exception a 500.
  using Handler = std::function<HttpResponse(const HttpRequest&)>;

  HttpServer(Loop& loop, const Endpoint& local, Options options, Handler handler);
  ~HttpServer();

  Endpoint local() const { return listener_.local(); }
  bool is_secure() const { return options_.certificate.has_value(); }
  /// Connections and requests turned away by one of the limits.
  std::uint64_t over_limit() const { return over_limit_; }

 private:
  class Session;

  void accept(Descriptor socket);
  void close_overdue();

  Loop& loop_;
  Options options_;
  Handler handler_;
  RateLimit rate_;
  std::uint64_t over_limit_ = 0;
  std::unique_ptr<Worker> file_threads_;
  std::list<Session> sessions_;
  Timer sweep_timer_;
  Listener listener_;
};

}  // namespace dmcast::io
