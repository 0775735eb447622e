#pragma once

#include <list>
#include <map>

#include "common/io/loop.hpp"
#include "common/io/udp_socket.hpp"

namespace dmcast::relay::viewers {

/// The pair of UDP ports, RTP and RTCP, that all viewers of a node are served from.
class RtpPorts {
 public:
  /// The RTCP port is the next after `local`'s, which is even, or 0 for any free pair.
  RtpPorts(io::Loop& loop, const Endpoint& local, const io::UdpSocket::Options& options);

  io::UdpSocket& rtp() { return *rtp_; }
  io::UdpSocket& rtcp() { return *rtcp_; }
  std::uint64_t strays() const { return strays_; }

 private:
  friend class RemotePort;
  using Key = std::pair<const io::UdpSocket*, Endpoint>;

  void receive(io::UdpSocket& socket, const Endpoint& from, protocol::ByteView datagram);

  std::unique_ptr<io::UdpSocket> rtp_;
  std::unique_ptr<io::UdpSocket> rtcp_;
  std::optional<io::ReadWatch> rtp_watch_;
  std::optional<io::ReadWatch> rtcp_watch_;
  std::multimap<Key, class RemotePort*> remotes_;
  std::uint64_t strays_ = 0;
};

/// A viewer's UDP port, as seen from one of ours.
///
/// Behind NAT it is not the port that the viewer named, so the viewer's first datagram corrects it.
/// The address is always that of the connection that asked.
class RemotePort {
 public:
  using OnDatagram = std::function<void(protocol::ByteView)>;

  /// `endpoint` must outlive this object, which corrects it in place. `asked` is our end of that connection,
  /// from which the viewer expects its datagrams.
  RemotePort(RtpPorts& ports, io::UdpSocket& socket, Endpoint& endpoint, const IpAddress& asked,
             OnDatagram on_datagram);
  RemotePort(const RemotePort&) = delete;
  RemotePort& operator=(const RemotePort&) = delete;
  ~RemotePort() { leave(); }

  /// Players send that first datagram after SETUP or after PLAY; each opens a short time to learn from it.
  void expect_first_datagram();

 private:
  friend class RtpPorts;

  void enter(const Endpoint& endpoint);
  void leave();

  RtpPorts& ports_;
  io::UdpSocket& socket_;
  Endpoint& endpoint_;
  IpAddress asked_;
  OnDatagram on_datagram_;
  std::multimap<RtpPorts::Key, RemotePort*>::iterator place_;
  Duration learns_until_{};
  bool heard_ = false;
};

}  // namespace dmcast::relay::viewers
