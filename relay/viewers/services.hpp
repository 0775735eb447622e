#pragma once

#include "relay/viewers/access/access_control.hpp"
#include "relay/viewers/access/pending_viewers.hpp"
#include "relay/viewers/rtp_ports.hpp"

namespace dmcast::relay::viewers {

/// What every session of a node works with. All of it runs on the thread that sends the packets.
struct Services {
  io::Loop& loop;
  access::PendingViewers& pending;
  access::AccessControl& access;
  RtpPorts& ports;
  /// How many are watching by the HTTP port, as TS or HLS.
  std::size_t& http_viewers;
};

/// Counts one of `http_viewers` for as long as it lives.
class CountedViewer {
 public:
  explicit CountedViewer(const Services& services) : count_(services.http_viewers) { ++count_; }
  CountedViewer(const CountedViewer&) = delete;
  CountedViewer& operator=(const CountedViewer&) = delete;
  ~CountedViewer() { --count_; }

 private:
  std::size_t& count_;
};

}  // namespace dmcast::relay::viewers
