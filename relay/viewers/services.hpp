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

}  // namespace dmcast::relay::viewers
