#include "tests/simulation/world/http_call.hpp"

#include "common/base/error.hpp"
#include "common/base/text.hpp"

namespace dmcast::test {

std::optional<HttpAnswer> HttpAnswer::parse(std::string_view text) {
  const std::size_t end = text.find("\r\n\r\n");
  if (end == std::string_view::npos) return std::nullopt;
  return HttpAnswer{parse_number<unsigned>(split_once(text, ' ').second.substr(0, 3)).value(),
                    std::string(text.substr(0, end + 2)), std::string(text.substr(end + 4))};
}

std::string HttpAnswer::header(const std::string& name) const {
  const std::size_t line = head.find("\n" + name + ":");
  if (line == std::string::npos) return "";
  return std::string(trim(split_once(std::string_view(head).substr(line + name.size() + 2), '\r').first));
}

HttpAnswer call(io::Loop& loop, const io::HttpCall& request, const std::string& headers) {
  Simulator& simulator = Simulator::get();
  const Url url = Url::parse(request.url);
  std::string text;
  bool closed = false;
  io::TcpSocket socket(loop, url.host, url.port, std::nullopt,
                       {[&](std::string_view data) { text += data; },
                        [&](io::TcpSocket::Stage, const std::string&) { closed = true; }});
  std::string asked = io::request_text(request);
  socket.send(asked.insert(asked.find("\r\n") + 2, headers));
  simulator.run_until(simulator.now() + request.patience, [&] { return closed; });
  const auto answer = HttpAnswer::parse(text);
  if (!answer) throw Failure("no answer from {}", request.url);
  return *answer;
}

}  // namespace dmcast::test
