#include "relay/viewers/rtp_ports.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/io/listener.hpp"
#include "common/protocol/rtcp.hpp"

namespace dmcast::relay::viewers {
namespace {

std::pair<Descriptor, Descriptor> bind_pair(const Endpoint& local) {
  constexpr int tries = 100;
  if (local.port % 2 != 0) throw BadInput("the RTP port must be even, since RTCP takes the next one");
  for (int attempt = 1;; ++attempt) {
    Descriptor first = io::bound_socket(SOCK_DGRAM, local, "RTP");
    const std::uint16_t port = io::local_endpoint(first.get()).port;
    try {
      Descriptor second =
          io::bound_socket(SOCK_DGRAM, {local.ip, static_cast<std::uint16_t>(port ^ 1)}, "RTCP");
      if (port % 2 != 0) std::swap(first, second);
      return {std::move(first), std::move(second)};
    } catch (const Failure&) {
      if (local.port != 0 || attempt == tries) throw;
    }
  }
}

/// What players send to open a NAT: a few bytes, zeros, or RTCP.
bool is_greeting(protocol::ByteView datagram) {
  return datagram.size() <= protocol::rtp_header_size || protocol::is_rtcp(datagram) ||
         std::ranges::all_of(datagram, [](std::uint8_t byte) { return byte == 0; });
}

}  // namespace

RtpPorts::RtpPorts(io::Loop& loop, const Endpoint& local, const io::UdpSocket::Options& options) {
  auto [rtp, rtcp] = bind_pair(local);
  rtp_ = std::make_unique<io::UdpSocket>(std::move(rtp), options);
  rtcp_ = std::make_unique<io::UdpSocket>(std::move(rtcp), io::UdpSocket::Options{});
  const auto reader = [this](io::UdpSocket& socket) {
    return [this, &socket] {
      socket.receive(
          [&](const Endpoint& from, protocol::ByteView datagram) { receive(socket, from, datagram); });
      socket.flush();
    };
  };
  rtp_watch_.emplace(loop, rtp_->fd(), reader(*rtp_));
  rtcp_watch_.emplace(loop, rtcp_->fd(), reader(*rtcp_));
}

void RtpPorts::receive(io::UdpSocket& socket, const Endpoint& from, protocol::ByteView datagram) {
  RemotePort* sender = nullptr;
  if (const auto known = remotes_.find({&socket, from}); known != remotes_.end()) {
    sender = known->second;
  } else if (is_greeting(datagram)) {
    // Of that address's viewers who have not been heard yet, the latest to be answered is the likeliest.
    const auto end = remotes_.upper_bound({&socket, {from.ip, 0xffff}});
    Duration latest = monotonic_now();
    for (auto remote = remotes_.lower_bound({&socket, {from.ip, 0}}); remote != end; ++remote) {
      if (remote->second->heard_ || remote->second->learns_until_ < latest) continue;
      sender = remote->second;
      latest = sender->learns_until_;
    }
    if (sender != nullptr) {
      sender->leave();
      sender->enter(from);
    }
  }
  if (sender == nullptr) {
    ++strays_;
    return;
  }
  sender->heard_ = true;
  sender->on_datagram_(datagram);
}

RemotePort::RemotePort(RtpPorts& ports, io::UdpSocket& socket, Endpoint& endpoint, const IpAddress& asked,
                       OnDatagram on_datagram)
    : ports_(ports),
      socket_(socket),
      endpoint_(endpoint),
      asked_(asked),
      on_datagram_(std::move(on_datagram)) {
  enter(endpoint);
  expect_first_datagram();
}

void RemotePort::enter(const Endpoint& endpoint) {
  endpoint_ = endpoint;
  place_ = ports_.remotes_.emplace(RtpPorts::Key{&socket_, endpoint}, this);
  if (socket_.local().ip.is_any()) socket_.set_source(endpoint, asked_);
}

void RemotePort::leave() {
  const RtpPorts::Key key = place_->first;
  ports_.remotes_.erase(place_);
  if (!ports_.remotes_.contains(key)) socket_.set_source(key.second, std::nullopt);
}

void RemotePort::expect_first_datagram() {
  learns_until_ = monotonic_now() + 2s;
}

}  // namespace dmcast::relay::viewers
