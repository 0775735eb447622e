#include "server/live/address.hpp"

#include <gio/gio.h>

#include "server/demux/plugins.hpp"

namespace dmcast::server {
namespace {

/// A second of a 60 Mbit/s source, for when the machine stalls.
constexpr int receive_buffer = 8 << 20;

struct Url {
  std::string text;
  std::string scheme;
  std::string host;
  unsigned port = 0;
  std::string mode;
  std::string interface;
};

Url split_url(const std::string& text) {
  const std::unique_ptr<GstUri, void (*)(GstUri*)> uri(gst_uri_from_string(text.c_str()),
                                                       [](GstUri* parsed) { gst_uri_unref(parsed); });
  if (!uri || text.find("://") == std::string::npos || gst_uri_get_scheme(uri.get()) == nullptr) {
    throw BadInput("a live source is a URL, such as udp://127.0.0.1:5000");
  }
  const auto or_empty = [](const char* part) { return std::string(part != nullptr ? part : ""); };
  Url url{.scheme = take_text(g_ascii_strdown(gst_uri_get_scheme(uri.get()), -1)),
          .host = or_empty(gst_uri_get_host(uri.get())),
          .port = gst_uri_get_port(uri.get()),
          .mode = or_empty(gst_uri_get_query_value(uri.get(), "mode")),
          .interface = or_empty(gst_uri_get_query_value(uri.get(), "iface"))};
  url.text = url.scheme + text.substr(url.scheme.size());
  if (url.port > 65535) throw BadInput("a live source's port is at most 65535, not {}", url.port);
  return url;
}

bool is_multicast(const std::string& host) {
  GInetAddress* address = g_inet_address_new_from_string(host.c_str());
  if (address == nullptr) return false;
  const bool multicast = g_inet_address_get_is_multicast(address) != FALSE;
  g_object_unref(address);
  return multicast;
}

LiveAddress datagram_address(const Url& url) {
  // Two sockets on one unicast port would each get some of the stream, with no error.
  Element source{"udpsrc",
                 {{"address", url.host.empty() ? "0.0.0.0" : url.host},
                  {"port", std::to_string(url.port)},
                  {"reuse", is_multicast(url.host) ? "true" : "false"},
                  {"buffer-size", std::to_string(receive_buffer)},
                  {"retrieve-sender-address", "false"}}};
  if (!url.interface.empty()) source.properties.emplace_back("multicast-iface", url.interface);
  if (url.scheme == "udp") return {.elements = {source}, .listens = true, .patience = forever};

  source.properties.emplace_back("caps", "application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T");
  // Packets in order pass at once; the latency is how long a missing one is waited for.
  const Element reorder{"rtpjitterbuffer", {{"latency", "30"}, {"mode", "none"}}};
  return {.elements = {source, reorder, {"rtpmp2tdepay"}}, .listens = true, .patience = forever};
}

LiveAddress srt_address(const Url& url) {
  LiveAddress address{.elements = {{"srtsrc", {{"uri", url.text}}}}};
  address.listens = url.mode == "listener" || (url.mode.empty() && url.host.empty());
  // SRT takes five seconds to notice a caller that died, and srtsrc meanwhile ignores its successor.
  if (address.listens) address.patience = 2s;
  return address;
}

LiveAddress address_of(const Url& url) {
  const bool srt = url.scheme == "srt";
  const bool datagrams = url.scheme == "udp" || url.scheme == "rtp";
  const bool rtsp = url.scheme == "rtsp" || url.scheme == "rtsps" || url.scheme == "rtspt";
  const bool http = url.scheme == "http" || url.scheme == "https";
  if (!srt && !datagrams && !rtsp && !http) {
    throw BadInput("a live source cannot be {}://; it is udp, rtp, srt, rtsp, rtsps, http or https",
                   url.scheme);
  }
  if ((srt || datagrams) && url.port == 0) {
    throw BadInput("this live source needs a port, as in {}://127.0.0.1:5000", url.scheme);
  }
  if ((rtsp || http) && url.host.empty())
    throw BadInput("this live source needs a host after {}://", url.scheme);

  if (datagrams) return datagram_address(url);
  if (srt) return srt_address(url);
  if (http) {
    return {{{"souphttpsrc", {{"location", url.text}, {"retries", "0"}, {"iradio-mode", "false"}}}},
            LiveAddress::Gives::unknown_bytes};
  }
  return {{{"rtspsrc",
            {{"location", url.text},
             {"latency", "100"},
             {"buffer-mode", "none"},
             {"timeout", "3000000"},  // microseconds of silence on UDP before it tries TCP
             {"udp-buffer-size", std::to_string(receive_buffer)}}}},
          LiveAddress::Gives::rtp_streams};
}

}  // namespace

LiveAddress parse_live_address(const std::string& url) {
  init_gstreamer();
  LiveAddress address = address_of(split_url(url));
  Pipeline().add(nullptr, address.elements);  // finds a missing plugin now rather than on each attempt
  return address;
}

}  // namespace dmcast::server
