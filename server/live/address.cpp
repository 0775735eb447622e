#include "server/live/address.hpp"

#include "common/base/endpoint.hpp"
#include "server/prepare/demux/plugins.hpp"

namespace dmcast::server::live {
namespace {

/// A second of a 60 Mbit/s source, for when the machine stalls.
constexpr int receive_buffer = 8 << 20;

using config::LiveUrl;

LiveAddress datagram_address(const LiveUrl& url) {
  const std::optional<IpAddress> ip = IpAddress::parse(url.host);
  // Two sockets on one unicast port would each get some of the stream, with no error.
  prepare::demux::Element source{"udpsrc",
                                 {{"address", url.host.empty() ? "0.0.0.0" : url.host},
                                  {"port", std::to_string(url.port)},
                                  {"reuse", ip && ip->is_multicast() ? "true" : "false"},
                                  {"buffer-size", std::to_string(receive_buffer)},
                                  {"retrieve-sender-address", "false"}}};
  if (const std::string name = url.option("iface"); !name.empty())
    source.properties.emplace_back("multicast-iface", name);
  if (url.protocol == LiveUrl::Protocol::udp) return {.url = url, .elements = {source}, .patience = forever};

  source.properties.emplace_back("caps", "application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T");
  // Packets in order pass at once; the latency is how long a missing one is waited for.
  const prepare::demux::Element reorder{"rtpjitterbuffer", {{"latency", "30"}, {"mode", "none"}}};
  return {.url = url, .elements = {source, reorder, {"rtpmp2tdepay"}}, .patience = forever};
}

LiveAddress address_of(const LiveUrl& url) {
  using enum LiveUrl::Protocol;
  if (url.protocol == udp || url.protocol == rtp) return datagram_address(url);
  if (url.protocol == srt && url.listens())
    return {.url = url, .gives = LiveAddress::Gives::srt_callers, .patience = forever};
  // Left to reconnect by itself, srtsrc does so without pause, and never says why it has to.
  if (url.protocol == srt) return {url, {{"srtsrc", {{"uri", url.text}, {"auto-reconnect", "false"}}}}};
  if (url.protocol == http) {
    return {url,
            {{"souphttpsrc", {{"location", url.text}, {"retries", "0"}, {"iradio-mode", "false"}}}},
            LiveAddress::Gives::unknown_bytes};
  }
  return {url,
          {{"rtspsrc",
            {{"location", url.text},
             {"latency", "100"},
             {"buffer-mode", "none"},
             {"timeout", "3000000"},  // microseconds of silence on UDP before it tries TCP
             {"udp-buffer-size", std::to_string(receive_buffer)}}}},
          LiveAddress::Gives::rtp_streams};
}

}  // namespace

LiveAddress parse_live_address(const std::string& url) {
  prepare::demux::init_gstreamer();
  LiveAddress address = address_of(config::parse_live_url(url));
  prepare::demux::Pipeline().add(nullptr,
                                 address.elements);  // finds a missing plugin now rather than on each attempt
  return address;
}

}  // namespace dmcast::server::live
