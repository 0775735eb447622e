#include "common/io/http_client.hpp"

#include <utility>  // which Boost 1.74's Asio needs but does not include

// clang-format off
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
// clang-format on

#include "common/base/error.hpp"

namespace dmcast::io {

std::string request_text(const HttpCall& call) {
  const Url url = Url::parse(call.url);
  const std::string host = url.host.find(':') == std::string::npos ? url.host : "[" + url.host + "]";
  std::string text = fmt::format("{} {} HTTP/1.1\r\nHost: {}{}\r\nConnection: close\r\n", call.method,
                                 url.target, host, url.port != 0 ? fmt::format(":{}", url.port) : "");
  if (!call.token.empty()) text += fmt::format("Authorization: Bearer {}\r\n", call.token);
  if (!call.body.empty()) text += "Content-Type: application/json\r\n";
  return text + fmt::format("Content-Length: {}\r\n\r\n{}", call.body.size(), call.body);
}

HttpResponse fetch(const HttpCall& call) {
  namespace http = boost::beast::http;
  const Url url = Url::parse(call.url);
  const bool secure = url.scheme == "https";
  if (!secure && url.scheme != "http") throw BadInput("\"{}\" is not an http:// or https:// URL", call.url);

  http::response_parser<http::string_body> parser;
  parser.body_limit(std::uint64_t{1} << 30);
  parser.eager(true);
  parser.skip(call.method == "HEAD");
  std::string unparsed;
  std::string trouble = "no answer within " + to_string(call.patience);
  bool refused = false;
  Loop loop;
  const auto on_data = [&](std::string_view data) {
    boost::system::error_code error;
    unparsed += data;
    unparsed.erase(0, parser.put(boost::asio::buffer(unparsed), error));
    if (error == http::error::need_more || (!error && !parser.is_done())) return;
    trouble = "the answer is not HTTP";
    loop.stop();
  };
  const auto on_close = [&](TcpSocket::Stage stage, const std::string& why) {
    refused = stage != TcpSocket::Stage::open;
    boost::system::error_code ignored;
    if (why.empty() && parser.is_header_done()) parser.put_eof(ignored);
    trouble = why.empty() ? "the connection was closed" : why;
    loop.stop();
  };
  const std::uint16_t usual_port = secure ? 443 : 80;
  TcpSocket connection(loop, url.host, url.port != 0 ? url.port : usual_port,
                       secure ? std::optional(Tls::client(call.authority)) : std::nullopt,
                       {on_data, on_close});
  Timer timeout(loop, [&] { loop.stop(); });
  timeout.after(call.patience);
  connection.send(request_text(call));
  loop.run();

  if (!parser.is_done()) {
    const std::string_view address = std::string_view(call.url).substr(0, call.url.find('?'));
    if (refused || connection.local().port == 0) throw Failure("cannot reach {}: {}", address, trouble);
    throw NoAnswer("cannot reach {}: {}", address, trouble);
  }
  auto message = parser.release();
  HttpResponse response{message.result_int(), std::string(message[http::field::content_type]),
                        std::move(message.body())};
  for (const auto& field : message) response.headers.emplace_back(field.name_string(), field.value());
  return response;
}

}  // namespace dmcast::io
