#pragma once

#include <algorithm>
#include <functional>
#include <memory>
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
  bool takes_gzip = false;
  bool is_first = true;  ///< On its connection.
};

/// A response's body that is written as it comes, after which the connection takes the next request. It is
/// destroyed when it has ended, or when the peer has gone.
class HttpBody {
 public:
  class Writer {
   public:
    virtual ~Writer() = default;
    /// False while the peer has not taken what was written before. resume() is called once it has.
    virtual bool is_ready() const = 0;
    /// Only while it is ready. The first and the last of the pieces are left free, to frame the others.
    virtual void write(std::span<iovec> pieces) = 0;
    /// Likewise only while it is ready. For a response with a length, and not with TLS.
    virtual void write_file(FileRanges ranges) = 0;
    /// As in TcpSocket.
    virtual std::uint64_t take_back_file() = 0;
    /// Unless it is `whole`, the peer sees the response break off.
    virtual void end(bool whole) = 0;
  };

  virtual ~HttpBody() = default;
  /// Writes what it can. It may also use the writer between calls.
  virtual void resume(Writer& writer) = 0;
};

struct HttpResponse {
  unsigned status = 200;
  std::string content_type;
  std::string body;
  std::vector<std::pair<std::string, std::string>> headers;
  /// If set, the server writes nothing and hands the connection over, for a reply that goes on and on.
  std::function<void(TcpSocket)> take_over;
  /// If set, the server writes nothing yet, and calls this with a function that takes the real response. That
  /// may be called at once or later, on the loop, and does nothing if the peer has gone meanwhile. What this
  /// has captured is kept until then.
  using Respond = std::function<void(HttpResponse)>;
  std::function<void(Respond)> later;
  /// If set, it takes the place of `body`.
  std::shared_ptr<HttpBody> stream;
  /// Likewise. Not for HEAD, and not with TLS.
  std::optional<FileRanges> file;
  /// How long a browser may use it without asking again.
  Duration lifetime{};
  /// Of `stream`, which is otherwise sent in chunks.
  std::optional<std::uint64_t> length;
  /// How long the peer may leave the end of `stream` unread, if that is longer than the server's patience.
  Duration time_to_read{};
  /// No other request follows on the connection.
  bool is_last = false;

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

/// A text that is sent often, and so is compressed only once.
class CompressedText {
 public:
  explicit CompressedText(std::string text);

  /// Compressed if the request allows that.
  HttpResponse response(const HttpRequest& request, std::string content_type) const;

 private:
  std::string text_;
  std::string gzip_;
};

/// A response's head for a connection that was taken over. No other request follows on it.
std::string open_ended_head(const HttpResponse& response);

}  // namespace dmcast::io
