#include "relay/viewers/http/http_viewers.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "relay/viewers/http/client_session.hpp"
#include "relay/viewers/http/file_body.hpp"
#include "relay/viewers/http_refusal.hpp"

namespace dmcast::relay::viewers::http {

namespace {

io::HttpResponse ts_response() {
  // A player may pause with the end still unread.
  return {.content_type = "video/mp2t", .time_to_read = longest_pause, .is_last = true};
}

/// Gives `response` once `ask` has had its viewer admitted, and otherwise the refusal.
io::HttpResponse once_admitted(io::HttpResponse response, std::function<void(const TsBody::OnAnswer&)> ask) {
  return {.later = [response = std::make_shared<io::HttpResponse>(std::move(response)),
                    ask = std::move(ask)](const io::HttpResponse::Respond& respond) {
    // The body will own this function, which so must not own the body.
    ask([&admitted = *response, respond](const std::optional<access::Refusal>& refusal) {
      io::HttpResponse given = refusal ? to_response(*refusal) : admitted;
      given.is_last = admitted.is_last;
      respond(std::move(given));
    });
  }};
}

}  // namespace

io::HttpResponse HttpViewers::answer(const io::HttpRequest& request) {
  constexpr std::string_view booked = "/requests/";
  const std::string& path = request.url.path;
  if (path.starts_with(booked)) {
    if (const auto refusal = services_.access.check_link(request.url)) return to_response(*refusal);
    return open_ended(request, path.substr(booked.size()));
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
    return open_ended(request, wanted);
  return {.later = [this, request, wanted, entry](const io::HttpResponse::Respond& respond) {
    services_.pending.host().look_up(
        {.clip = entry.digest, .wants_index = true}, [=, this](const protocol::QueryAnswer& answer) {
          // Under a parent without a fetch link, there is no index to be had.
          respond(answer.index ? ranged(request, entry, *answer.index) : open_ended(request, wanted));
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
    return response;
  }
  if (const auto refusal = services_.check_http_room()) return to_response(*refusal);

  io::HttpResponse response = ts_response();
  response.headers = {{"Accept-Ranges", "bytes"}, {"ETag", tag}};
  response.length = range.end - range.first;
  if (asked) {
    response.status = 206;
    response.headers.emplace_back("Content-Range",
                                  fmt::format("bytes {}-{}/{}", range.first, range.end - 1, index.bytes));
    response.is_last = false;
  }

  const ClipPart part{clip.name, clip.key, index, range};
  access::Host& host = services_.pending.host();
  if (asked && host.held_files() != nullptr && host.held_files()->has_file(*host.supply_of(clip.key))) {
    const auto body = std::make_shared<FileBody>(services_, part);
    response.stream = body;
    return once_admitted(std::move(response),
                         [body](const TsBody::OnAnswer& on_answer) { body->ask(on_answer); });
  }
  const auto body = std::make_shared<TsBody>(services_, part);
  response.stream = body;
  if (request.method == "HEAD") return response;
  return once_admitted(std::move(response),
                       [body, wanted = part.play_request()](const TsBody::OnAnswer& on_answer) {
                         body->ask_for(wanted, on_answer);
                       });
}

template <typename Wanted>
io::HttpResponse HttpViewers::open_ended(const io::HttpRequest& request, const Wanted& wanted) {
  if (const auto refusal = services_.check_http_room()) return to_response(*refusal);
  const std::string port_text = request.url.parameter("port");
  const std::uint16_t port = parse_number<std::uint16_t>(port_text).value_or(0);
  if (!port_text.empty() && port == 0) throw BadInput("\"port\" must be a number from 1 to 65535");
  if (port != 0 && request.method != "HEAD") {
    return {.take_over = [this, port, wanted](io::TcpSocket connection) {
      clients_.start<ClientSession>(services_, clients_, std::move(connection), port).ask_for(wanted);
    }};
  }

  io::HttpResponse response = ts_response();
  response.headers = {{"Accept-Ranges", "none"}};
  const auto body = std::make_shared<TsBody>(services_);
  response.stream = body;
  body->head_only = request.method == "HEAD";
  // Only the planner can tell whether there is such a booking.
  if (body->head_only && !std::is_same_v<Wanted, std::string>) return response;
  return once_admitted(std::move(response), [body, wanted](const TsBody::OnAnswer& on_answer) {
    body->ask_for(wanted, on_answer);
  });
}

}  // namespace dmcast::relay::viewers::http
