#pragma once

#include "node/viewers/desk.hpp"
#include "node/viewers/gate.hpp"
#include "node/viewers/rtp_ports.hpp"

namespace dmcast::node {

/// What every session of a node works with. All of it runs on the thread that sends the packets.
struct Services {
  io::Loop& loop;
  Desk& desk;
  Gate& gate;
  RtpPorts& ports;
};

}  // namespace dmcast::node
