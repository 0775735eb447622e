#include "common/io/control_link.hpp"

#include "common/base/error.hpp"

namespace dmcast::io {

ControlLink::ControlLink(Loop& loop, Descriptor accepted, const Tls& tls, Handlers handlers)
    : handlers_(std::move(handlers)), connection_(loop, std::move(accepted), tls, connection_handlers()) {
  connection_.tune_for_bulk();  // a whole configuration may be megabytes
}

ControlLink::ControlLink(Loop& loop, const std::string& host, std::uint16_t port, const Tls& tls,
                         Handlers handlers)
    : handlers_(std::move(handlers)), connection_(loop, host, port, tls, connection_handlers()) {}

TcpSocket::Handlers ControlLink::connection_handlers() {
  using Stage = TcpSocket::Stage;
  return {[this](std::string_view data) { receive(data); },
          [this](Stage stage, const std::string& why) {
            if (stage == Stage::connecting) return close(Fault::unreachable, why);
            if (stage == Stage::handshake) return close(Fault::wrong_secret, why);
            close(why.empty() ? Fault::none : Fault::broken, why.empty() ? "the connection was closed" : why);
          }};
}

void ControlLink::receive(std::string_view data) {
  const auto open = open_;
  bytes_received_ += data.size();
  try {
    while (*open && !data.empty()) {
      const std::size_t end = data.find('\n');
      line_ += data.substr(0, end);
      if (line_.size() > largest_message)
        throw BadInput("a control message is longer than {} bytes", largest_message);
      if (end == std::string_view::npos) return;
      data.remove_prefix(end + 1);
      const auto on_message = handlers_.on_message;
      on_message(protocol::decode(std::exchange(line_, {})));
    }
  } catch (const BadInput& error) {
    if (*open) close(Fault::broken, error.what());
  }
}

void ControlLink::close(Fault fault, const std::string& why) {
  if (!std::exchange(*open_, false)) return;
  const auto on_close = std::move(handlers_.on_close);
  on_close(fault, why);
}

}  // namespace dmcast::io
