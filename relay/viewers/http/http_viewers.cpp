#include "relay/viewers/http/http_viewers.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/text.hpp"

namespace dmcast::relay::viewers::http {

namespace {

TsSession::Answer open_ended(const io::HttpRequest& request) {
  TsSession::Answer answer{.head = {.content_type = "video/mp2t", .headers = {{"Accept-Ranges", "none"}}},
                           .head_only = request.method == "HEAD",
                           .chunked = request.takes_chunks};
  io::allow_any_origin(answer.head);
  return answer;
}

}  // namespace

io::HttpResponse HttpViewers::answer(const io::HttpRequest& request) {
  constexpr std::string_view booked = "/requests/";
  const std::string& path = request.url.path;
  if (path.starts_with(booked)) {
    if (const auto refusal = services_.access.check_link(request.url)) return to_response(*refusal);
    return stream(request, path.substr(booked.size()), open_ended(request));
  }
  if (!path.ends_with(".ts")) {
    return io::HttpResponse::text(
        404, "nothing is here; / and /clips.m3u list the clips, and /CLIP.m3u8 or /CLIP.ts plays one");
  }
  const auto play_request = services_.access.read_play_request(path.substr(1, path.size() - 4), request.url);
  if (const auto* refusal = std::get_if<access::Refusal>(&play_request)) return to_response(*refusal);
  return clip(request, std::get<protocol::PlayRequest>(play_request));
}

io::HttpResponse HttpViewers::clip(const io::HttpRequest& request, const protocol::PlayRequest& wanted) {
  const protocol::ClipEntry& entry = *services_.pending.host().catalog().find(wanted.clip);
  if (entry.digest.empty() || wanted.position > 0s || !request.url.parameter("port").empty())
    return stream(request, wanted, open_ended(request));
  return {.later = [this, request, wanted, entry](const io::HttpResponse::Respond& respond) {
    services_.pending.host().look_up({.clip = entry.digest, .wants_index = true},
                                     [=, this](const protocol::QueryAnswer& answer) {
                                       // Under a parent without a fetch link, there is no index to be had.
                                       respond(answer.index ? ranged(request, entry, *answer.index)
                                                            : stream(request, wanted, open_ended(request)));
                                     });
  }};
}

io::HttpResponse HttpViewers::ranged(const io::HttpRequest& request, const protocol::ClipEntry& clip,
                                     const protocol::ClipIndex& index) {
  const std::string tag = "\"" + clip.digest + "\"";
  const bool heeds_range = request.method == "GET" && (request.if_range.empty() || request.if_range == tag);
  const auto asked = heeds_range ? parse_byte_range(request.range, index.bytes) : std::nullopt;
  const ByteRange range = asked.value_or(ByteRange{0, index.bytes});
  if (range.first == range.end) {
    auto response = io::HttpResponse::text(416, fmt::format("the clip has {} bytes", index.bytes));
    response.headers.emplace_back("Content-Range", fmt::format("bytes */{}", index.bytes));
    io::allow_any_origin(response);
    return response;
  }

  TsSession::Answer answer{.head = {asked ? 206U : 200U,
                                    "video/mp2t",
                                    "",
                                    {{"Accept-Ranges", "bytes"},
                                     {"ETag", tag},
                                     {"Content-Length", std::to_string(range.end - range.first)}}},
                           .head_only = request.method == "HEAD",
                           .first_packet = range.first / index.payload_size,
                           .skipped = range.first % index.payload_size,
                           .length = range.end - range.first,
                           .key = clip.key};
  if (asked)
    answer.head.headers.emplace_back("Content-Range",
                                     fmt::format("bytes {}-{}/{}", range.first, range.end - 1, index.bytes));
  io::allow_any_origin(answer.head);
  const Duration position = protocol::start_of(index.segment_of(*answer.first_packet));
  return stream(request, protocol::PlayRequest{.clip = clip.name, .position = position, .exact = true},
                std::move(answer));
}

template <typename Wanted>
io::HttpResponse HttpViewers::stream(const io::HttpRequest& request, Wanted wanted,
                                     TsSession::Answer answer) {
  if (services_.http_viewers >= services_.access.rules().most_viewers) {
    ++services_.access.refused.limit;
    return to_response({access::Refusal::Kind::full,
                        fmt::format("this node takes {} HTTP viewers", services_.http_viewers)});
  }
  const std::string port_text = request.url.parameter("port");
  const std::uint16_t port = parse_number<std::uint16_t>(port_text).value_or(0);
  if (!port_text.empty() && port == 0) throw BadInput("\"port\" must be a number from 1 to 65535");
  return {.take_over = [this, port, wanted, answer = std::move(answer)](io::TcpSocket connection) {
    if (port != 0 && !answer.head_only)
      return sessions_.start<ClientSession>(services_, sessions_, std::move(connection), port)
          .ask_for(wanted);
    TsSession& session = sessions_.start<TsSession>(services_, sessions_, std::move(connection), answer);
    // Only the planner can tell whether there is such a booking.
    answer.head_only && !std::is_same_v<Wanted, std::string> ? session.send_head() : session.ask_for(wanted);
  }};
}

}  // namespace dmcast::relay::viewers::http
