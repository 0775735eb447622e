#pragma once

#include <fmt/core.h>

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

  /// Refuses one more of them if the port has its fill, with those who are `arriving`.
  std::optional<access::Refusal> check_http_room(std::size_t arriving = 0) const {
    const std::size_t most = access.rules().most_viewers;
    if (http_viewers + arriving < most) return std::nullopt;
    ++access.refused.limit;
    return {{access::Refusal::Kind::full, fmt::format("this node takes {} HTTP viewers", most), 10s}};
  }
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
