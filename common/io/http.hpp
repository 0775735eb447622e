#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "common/base/url.hpp"
#include "common/io/tcp_socket.hpp"

namespace dmcast::io {

struct HttpRequest {
  std::string method;
  Url url;
  std::string body;
  std::string token;  ///< From "Authorization: Bearer".
  std::string host;   ///< The Host header.
  std::string range;
  std::string if_range;
  Endpoint peer;
  Endpoint local;
  bool secure = false;
  bool takes_chunks = false;  ///< It is HTTP/1.1.
};

struct HttpResponse {
  unsigned status = 200;
  std::string content_type;
  std::string body;
  std::vector<std::pair<std::string, std::string>> headers;
  /// If set, the server writes nothing and hands the connection over, for a reply that goes on and on.
  std::function<void(TcpSocket)> take_over;
  /// If set, the server writes nothing yet, and calls this with a function that takes the real response. That
  /// may be called at once or later, on the loop, and does nothing if the peer has gone meanwhile.
  using Respond = std::function<void(HttpResponse)>;
  std::function<void(Respond)> later;

  static HttpResponse text(unsigned status, const std::string& line) {
    return {status, "text/plain; charset=utf-8", line + "\n"};
  }
};

/// Lets a page from anywhere read the response.
inline void allow_any_origin(HttpResponse& response) {
  if (std::ranges::count(response.headers, "Access-Control-Allow-Origin",
                         &decltype(response.headers)::value_type::first) > 0)
    return;
  response.headers.emplace_back("Access-Control-Allow-Origin", "*");
  response.headers.emplace_back("Access-Control-Expose-Headers", "*");
}

/// A response's head for a connection that was taken over. No other request follows on it.
std::string open_ended_head(const HttpResponse& response);

}  // namespace dmcast::io
