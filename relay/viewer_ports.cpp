#include "relay/viewer_ports.hpp"

#include <fmt/core.h>

#include "common/base/resources.hpp"
#include "relay/viewers/http_refusal.hpp"
#include "relay/viewers/rtsp/rtsp_session.hpp"

namespace dmcast::relay {
namespace {

/// Closes the connection at once, which a player would otherwise keep open for its next request.
io::HttpResponse last_response(const io::HttpResponse& response, bool head_only) {
  const std::string text = io::open_ended_head(response) + (head_only ? "" : response.body);
  return {.take_over = [text](io::TcpSocket connection) { connection.send(text); }};
}

io::HttpResponse for_any_origin(io::HttpResponse response) {
  if (!response.later) {
    io::allow_any_origin(response);
    return response;
  }
  return {.later = [later = std::move(response.later)](const io::HttpResponse::Respond& respond) {
    later([respond](io::HttpResponse given) { respond(for_any_origin(std::move(given))); });
  }};
}

}  // namespace

ViewerPorts::ViewerPorts(io::Loop& loop, viewers::access::Host& host, const ViewerOptions& options,
                         const io::UdpSocket::Options& udp, std::function<io::HttpResponse()> metrics)
    : pending_(loop, host),
      access_(pending_, options.access),
      ports_(loop, {options.address, options.rtp_port}, udp),
      services_{loop, pending_, access_, ports_, http_viewer_count_},
      metrics_(std::move(metrics)),
      rtsp_rate_(options.access.requests_per_second),
      http_viewers_(services_),
      hls_viewers_(services_),
      page_(services_),
      rtsp_(loop, {options.address, options.rtsp_port}, "RTSP",
            [this](Descriptor socket, const Endpoint& peer) { accept_rtsp(std::move(socket), peer); }),
      http_(loop, {options.address, options.http_port},
            {.purpose = "HTTP",
             .certificate = options.certificate,
             // An HLS player keeps one open for its picture, one for its sound, and one for playlists.
             .most_connections = 512 + 3 * options.access.most_viewers,
             .requests_per_second = options.access.requests_per_second,
             .threads = udp.threads},
            [this](const io::HttpRequest& request) { return answer(request); }) {}

viewers::access::AccessCounts ViewerPorts::refused() const {
  viewers::access::AccessCounts counts = access_.refused;
  counts.limit += http_.over_limit();
  return counts;
}

std::optional<viewers::access::Refusal> ViewerPorts::check_open_files() {
  if (!files_are_short()) return std::nullopt;
  ++refused_for_files_;
  return {{viewers::access::Refusal::Kind::unavailable, "this node can take no more connections", 10s}};
}

void ViewerPorts::accept_rtsp(Descriptor socket, const Endpoint& peer) {
  constexpr std::size_t room_to_explain = 256;
  const std::size_t most = access_.rules().most_viewers;
  auto refusal = access_.check_address(peer.ip);
  if (!refusal) refusal = check_open_files();
  if (!refusal && rtsp_sessions_.size() >= most) {
    ++access_.refused.limit;
    refusal = {viewers::access::Refusal::Kind::unavailable,
               fmt::format("this node takes {} RTSP viewers", most)};
  }
  if (rtsp_sessions_.size() >= most + room_to_explain) return;
  rtsp_sessions_.start<viewers::rtsp::RtspSession>(services_, rtsp_sessions_, rtsp_rate_, std::move(socket),
                                                   refusal);
}

io::HttpResponse ViewerPorts::answer(const io::HttpRequest& request) {
  // Metrics are not for pages from elsewhere.
  return request.url.path == "/metrics" ? route(request) : for_any_origin(route(request));
}

io::HttpResponse ViewerPorts::route(const io::HttpRequest& request) {
  constexpr const char* methods = "GET, HEAD, OPTIONS";
  if (request.method == "OPTIONS") {
    return {.status = 204,
            .headers = {{"Allow", methods},
                        {"Access-Control-Allow-Methods", fmt::format("{}, DELETE", methods)},
                        {"Access-Control-Allow-Headers", "*"},
                        {"Access-Control-Max-Age", "86400"}}};
  }
  const bool is_goodbye = request.method == "DELETE" && viewers::hls::Address::parse(request.url.path);
  if (request.method != "GET" && request.method != "HEAD" && !is_goodbye) {
    io::HttpResponse response = io::HttpResponse::text(405, "only GET is served here");
    response.headers.emplace_back("Allow", methods);
    return response;
  }
  if (request.url.path == "/healthz") return io::HttpResponse::text(200, "ok");
  if (const auto refusal = access_.check_address(request.peer.ip)) return viewers::to_response(*refusal);
  if (request.url.path == "/metrics") return metrics_();
  if (const auto refusal = request.is_first ? check_open_files() : std::nullopt)
    return last_response(viewers::to_response(*refusal), request.method == "HEAD");
  if (auto response = hls_viewers_.answer(request)) return std::move(*response);
  if (auto response = page_.answer(request)) return std::move(*response);
  return http_viewers_.answer(request);
}

}  // namespace dmcast::relay
