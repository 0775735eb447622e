#pragma once

#include "common/io/http_server.hpp"
#include "relay/viewers/hls/hls_viewers.hpp"
#include "relay/viewers/http/http_viewers.hpp"
#include "relay/viewers/page/page_routes.hpp"

namespace dmcast::relay {

struct ViewerOptions {
  IpAddress address = IpAddress::loopback();
  /// 0 takes any free port.
  std::uint16_t rtsp_port = 0;
  std::uint16_t http_port = 0;
  std::uint16_t rtp_port = 0;
  std::optional<io::Certificate> certificate;
  viewers::access::AccessRules access;
};

/// A node's ports for viewers, and the sessions on them.
class ViewerPorts {
 public:
  /// `metrics` answers /metrics.
  ViewerPorts(io::Loop& loop, viewers::access::Host& host, const ViewerOptions& options,
              const io::UdpSocket::Options& udp, std::function<io::HttpResponse()> metrics);

  viewers::access::PendingViewers& pending() { return pending_; }
  viewers::RtpPorts& ports() { return ports_; }
  std::uint16_t rtsp_port() const { return rtsp_.local().port; }
  std::string http_url(const IpAddress& ip) const {
    return (http_.is_secure() ? "https://" : "http://") + to_string(Endpoint{ip, http_.local().port});
  }
  viewers::access::AccessCounts refused() const;
  std::uint64_t refused_for_files() const { return refused_for_files_; }

 private:
  std::optional<viewers::access::Refusal> check_open_files();
  void accept_rtsp(Descriptor socket, const Endpoint& peer);
  io::HttpResponse answer(const io::HttpRequest& request);
  io::HttpResponse route(const io::HttpRequest& request);

  viewers::access::PendingViewers pending_;
  viewers::access::AccessControl access_;
  viewers::RtpPorts ports_;
  std::size_t http_viewer_count_ = 0;
  viewers::Services services_;
  std::function<io::HttpResponse()> metrics_;
  std::uint64_t refused_for_files_ = 0;
  io::RateLimit rtsp_rate_;
  viewers::SessionList rtsp_sessions_;
  viewers::http::HttpViewers http_viewers_;
  viewers::hls::HlsViewers hls_viewers_;
  viewers::page::PageRoutes page_;
  io::Listener rtsp_;
  io::HttpServer http_;
};

}  // namespace dmcast::relay
