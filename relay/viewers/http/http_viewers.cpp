#include "relay/viewers/http/http_viewers.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "common/protocol/secret.hpp"
#include "relay/viewers/http/http_session.hpp"

namespace dmcast::relay::viewers::http {

io::HttpResponse HttpViewers::answer(const io::HttpRequest& request) {
  constexpr std::string_view booked = "/requests/";
  const std::string& path = request.url.path;
  if (path.starts_with(booked) || path == "/clips.m3u") {
    if (const auto refusal = services_.access.check_link(request.url)) return to_response(*refusal);
    return path.starts_with(booked) ? stream(request, path.substr(booked.size())) : playlist(request);
  }
  if (!path.ends_with(".ts")) {
    return io::HttpResponse::text(404, "nothing is here; /clips.m3u lists the clips, and /CLIP.ts plays one");
  }
  const auto play_request = services_.access.read_play_request(path.substr(1, path.size() - 4), request.url);
  if (const auto* refusal = std::get_if<access::Refusal>(&play_request)) return to_response(*refusal);
  return stream(request, std::get<protocol::PlayRequest>(play_request));
}

template <typename Wanted>
io::HttpResponse HttpViewers::stream(const io::HttpRequest& request, Wanted wanted) {
  if (sessions_.size() >= services_.access.rules().most_viewers) {
    ++services_.access.refused.limit;
    return to_response(
        {access::Refusal::Kind::full, fmt::format("this node takes {} HTTP viewers", sessions_.size())});
  }
  if (request.method == "HEAD") {
    return {.take_over = [this](io::TcpSocket connection) {
      connection.send(io::open_ended_head(TsSession::head()));
      sessions_.start<TsSession>(services_, sessions_, std::move(connection), false).hang_up();
    }};
  }
  const std::string port_text = request.url.parameter("port");
  const std::uint16_t port = parse_number<std::uint16_t>(port_text).value_or(0);
  if (!port_text.empty() && port == 0) throw BadInput("\"port\" must be a number from 1 to 65535");
  return {.take_over = [this, port, wanted, chunked = request.takes_chunks](io::TcpSocket connection) {
    if (port != 0) {
      sessions_.start<ClientSession>(services_, sessions_, std::move(connection), port).ask_for(wanted);
    } else {
      sessions_.start<TsSession>(services_, sessions_, std::move(connection), chunked).ask_for(wanted);
    }
  }};
}

io::HttpResponse HttpViewers::playlist(const io::HttpRequest& request) const {
  const std::string host = request.host.empty() ? to_string(request.local) : log::printable(request.host);
  // The list's own link has been checked, and passes its expiry on to the links in it.
  const auto expires = request.url.parameter("signature").empty()
                           ? std::nullopt
                           : parse_number<std::int64_t>(request.url.parameter("expires"));
  std::string list = "#EXTM3U\n";
  for (const auto& [name, clip] : services_.pending.host().catalog().all()) {
    if (clip.key.empty()) continue;
    const std::string query =
        expires ? "?" + protocol::signed_query(services_.access.rules().secret, "/" + clip.name + ".ts",
                                               std::chrono::seconds(*expires))
                : "";
    list += fmt::format("#EXTINF:{},{}\nhttp://{}/{}.ts{}\n", clip.live ? -1 : (clip.length + 500ms) / 1s,
                        log::printable(clip.name), host, percent_encode(clip.name), query);
  }
  return {200, "audio/x-mpegurl; charset=utf-8", list};
}

}  // namespace dmcast::relay::viewers::http
