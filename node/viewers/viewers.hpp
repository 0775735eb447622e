#pragma once

#include "io/http_server.hpp"
#include "node/viewers/http_viewers.hpp"

namespace dmcast::node {

struct ViewerOptions {
  IpAddress address = IpAddress::loopback();
  /// 0 takes any free port.
  std::uint16_t rtsp_port = 0;
  std::uint16_t http_port = 0;
  std::uint16_t rtp_port = 0;
  AccessRules access;
};

/// A node's ports for viewers, and the sessions on them.
class Viewers {
 public:
  /// `metrics` answers /metrics.
  Viewers(io::Loop& loop, Host& host, const ViewerOptions& options, const io::UdpSocket::Options& udp,
          std::function<io::HttpResponse()> metrics);

  Desk& desk() { return desk_; }
  RtpPorts& ports() { return ports_; }
  std::uint16_t rtsp_port() const { return rtsp_.local().port; }
  std::uint16_t http_port() const { return http_.local().port; }
  AccessCounts refused() const;

 private:
  void accept_rtsp(Descriptor socket, const Endpoint& peer);
  io::HttpResponse answer(const io::HttpRequest& request);

  Desk desk_;
  Gate gate_;
  RtpPorts ports_;
  Services services_;
  std::function<io::HttpResponse()> metrics_;
  io::RateLimit rtsp_rate_;
  SessionList rtsp_sessions_;
  HttpViewers http_viewers_;
  io::Listener rtsp_;
  io::HttpServer http_;
};

}  // namespace dmcast::node
