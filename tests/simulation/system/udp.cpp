#include "common/base/copy_bytes.hpp"
#include "common/base/error.hpp"
#include "common/io/listener.hpp"
#include "common/io/udp_socket.hpp"
#include "tests/simulation/system/sockets.hpp"

namespace dmcast::test {

Simulator::Sockets::Bound* Simulator::Sockets::find(int type, const Endpoint& local) {
  const auto descriptor = by_address.find({type, local});
  if (descriptor == by_address.end()) return nullptr;
  Bound& socket = bound.at(descriptor->second);
  return socket.program->alive ? &socket : nullptr;
}

void Simulator::Sockets::notify(int descriptor) {
  Bound& socket = bound.at(descriptor);
  get().after(0s, socket.program, [&socket] {
    while (socket.on_readable && (!socket.datagrams.empty() || !socket.connections.empty())) {
      const auto on_readable = socket.on_readable;
      on_readable();
    }
  });
}

namespace {

void carry(const Endpoint& from, const Endpoint& to, std::vector<std::uint8_t> datagram) {
  Simulator& simulator = Simulator::get();
  const Host& sender = *simulator.host_at(from.ip);
  const Host* receiver = simulator.host_at(to.ip);
  if (receiver == nullptr) return;
  const NetworkConditions& conditions = simulator.conditions;
  const Duration delay = simulator.delay_between(sender, *receiver);
  const auto happens = [&](double odds) {
    return delay > 0s && odds > 0 && std::bernoulli_distribution(odds)(simulator.random);
  };
  if (simulator.is_cut(sender, *receiver)) return;
  if (delay > 0s && simulator.on_datagram && simulator.on_datagram(sender, *receiver, datagram)) return;
  if (happens(conditions.loss)) return;

  const auto deliver = [&](std::vector<std::uint8_t> copy) {
    const auto jitter = static_cast<std::uint64_t>(delay > 0s ? conditions.jitter.count() : 0);
    simulator.after(delay + Duration(jitter > 0 ? simulator.random() % jitter : 0), nullptr,
                    [from, to, copy = std::move(copy)]() mutable {
                      Simulator::Sockets& sockets = Simulator::get().sockets();
                      auto* socket = sockets.find(SOCK_DGRAM, to);
                      if (socket == nullptr) return;
                      socket->datagrams.emplace_back(from, std::move(copy));
                      if (socket->datagrams.size() == 1)
                        sockets.notify(sockets.by_address.at({SOCK_DGRAM, to}));
                    });
  };
  if (happens(conditions.duplication)) deliver(datagram);
  deliver(std::move(datagram));
}

}  // namespace
}  // namespace dmcast::test

namespace dmcast::io {

Descriptor bound_socket(int type, const Endpoint& local, std::string_view purpose) {
  const test::ProgramPtr& program = test::Simulator::get().current();
  auto& sockets = test::Simulator::get().sockets();
  Endpoint address{program->host.ip, local.port};
  // Every other port, so that the one after an RTP port is free.
  if (address.port == 0) address.port = program->host.next_port += 2;
  if (sockets.find(type, address) != nullptr || (!local.ip.is_any() && local.ip != address.ip))
    throw Failure("cannot listen on {} for {}", to_string(local), purpose);
  const int descriptor = sockets.next_descriptor++;
  sockets.bound[descriptor] = {address, program};
  sockets.by_address[{type, address}] = descriptor;
  return Descriptor(descriptor);
}

Endpoint local_endpoint(int socket) {
  return test::Simulator::get().sockets().bound.at(socket).local;
}

class SendLane {};
struct UdpSocket::Inbox {
  test::Simulator::Sockets::Bound& socket;
};

UdpSocket::UdpSocket(Descriptor socket, const Options& /*options*/)
    : socket_(std::move(socket)),
      inbox_(std::make_unique<Inbox>(Inbox{test::Simulator::get().sockets().bound.at(fd())})) {}

UdpSocket::~UdpSocket() {
  auto& by_address = test::Simulator::get().sockets().by_address;
  if (const auto entry = by_address.find({SOCK_DGRAM, local()});
      entry != by_address.end() && entry->second == fd())
    by_address.erase(entry);
}

Descriptor UdpSocket::unbound_socket() {
  return bound_socket(SOCK_DGRAM, {}, "sending");
}

Endpoint UdpSocket::local() const {
  return inbox_->socket.local;
}

void UdpSocket::send(const Endpoint& to, std::span<const protocol::Datagram> burst) {
  if (!inbox_->socket.program->alive) return;
  for (const protocol::Datagram& datagram : burst) {
    std::vector<std::uint8_t> bytes(datagram.header.size() + datagram.payload.size());
    copy_bytes(datagram.payload, copy_bytes(datagram.header, bytes.data()));
    test::carry(local(), to, std::move(bytes));
  }
}

void UdpSocket::send_now(const Endpoint& to, protocol::ByteView datagram) {
  const protocol::Datagram only{.payload = datagram};
  send(to, std::span(&only, 1));
}

void UdpSocket::flush() {}

// A simulated host has one address.
void UdpSocket::set_source(const Endpoint& /*to*/, const std::optional<IpAddress>& /*from*/) {}

bool UdpSocket::receive(const OnDatagram& on_datagram) {
  for (auto& waiting = inbox_->socket.datagrams; !waiting.empty(); waiting.pop_front())
    on_datagram(waiting.front().first, waiting.front().second);
  return false;
}

Bytes UdpSocket::receive_buffer() const {
  return {1 << 30};
}

std::uint64_t UdpSocket::kernel_drops() const {
  return 0;
}

std::uint64_t UdpSocket::send_failures() const {
  return 0;
}

std::map<Endpoint, Unsent> UdpSocket::take_unsent() {
  return {};
}

int UdpSocket::last_send_error() const {
  return 0;
}

}  // namespace dmcast::io
