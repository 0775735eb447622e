#include "relay/viewers/http/http_session.hpp"

#include <algorithm>

#include "common/base/log.hpp"
#include "common/protocol/rtcp.hpp"
#include "common/protocol/stream_description.hpp"

namespace dmcast::relay::viewers::http {
namespace {

unsigned http_status(access::Refusal::Kind kind) {
  switch (kind) {
    case access::Refusal::Kind::forbidden: return 403;
    case access::Refusal::Kind::not_found: return 404;
    case access::Refusal::Kind::taken: return 409;
    case access::Refusal::Kind::full:
    case access::Refusal::Kind::unavailable: break;
  }
  return 503;
}

}  // namespace

io::HttpResponse to_response(const access::Refusal& refusal) {
  auto response = io::HttpResponse::text(http_status(refusal.kind), refusal.why);
  response.headers.emplace_back("Access-Control-Allow-Origin", "*");
  if (refusal.retry_after) {
    response.headers.emplace_back(
        "Retry-After", std::to_string(std::chrono::ceil<std::chrono::seconds>(*refusal.retry_after).count()));
  }
  return response;
}

HttpSession::HttpSession(const Services& services, SessionList& list, io::TcpSocket connection)
    : services_(services),
      connection_(std::move(connection)),
      hang_up_(services.loop, [this, &list] { list.end(*this); }) {
  connection_.set_handlers({[](std::string_view) {},
                            [this, &list](io::TcpSocket::Stage, const std::string&) { list.end(*this); }});
}

void HttpSession::admit(const protocol::OutputSpec& output) {
  begin(output);
  lease_->play(*this);
}

void HttpSession::refuse(const access::Refusal& refusal) {
  const io::HttpResponse response = to_response(refusal);
  connection_.send(io::open_ended_head(response) + response.body);
  hang_up();
}

void HttpSession::hang_up() {
  connection_.finish();
  hang_up_.after(1s);
}

void HttpSession::end(engine::Ending ending) {
  if (ending == engine::Ending::too_slow) {
    log::info("{} read too slowly, and its place has left the ring", to_string(connection_.peer()));
  }
  // After the last packet the viewer has time to read what is on its way, or to ask for repairs.
  hang_up_.after(ending == engine::Ending::too_slow ? 0s : 30s);
}

io::HttpResponse TsSession::head() {
  return {.content_type = "video/mp2t",
          .headers = {{"Accept-Ranges", "none"}, {"Access-Control-Allow-Origin", "*"}}};
}

void TsSession::begin(const protocol::OutputSpec& /*output*/) {
  io::HttpResponse response = head();
  if (chunked_) response.headers.emplace_back("Transfer-Encoding", "chunked");
  connection_.send(io::open_ended_head(response));
}

std::size_t TsSession::send(const engine::Burst& burst) {
  std::array<iovec, protocol::max_burst + 2> pieces{};  // the first and the last frame a chunk
  std::size_t last = 0;
  std::size_t size = 0;
  for (const protocol::Packet& packet : burst.packets) {
    auto* payload = const_cast<std::uint8_t*>(packet.payload.data());
    // Neighbours in a ring or a file make one piece.
    if (last == 0 || static_cast<std::uint8_t*>(pieces[last].iov_base) + pieces[last].iov_len != payload) {
      pieces[++last].iov_base = payload;
    }
    pieces[last].iov_len += packet.payload.size();
    size += packet.payload.size();
  }
  std::array<char, 16> line{};
  char* const line_end = fmt::format_to(line.data(), "{:x}\r\n", size);
  pieces[0] = {line.data(), static_cast<std::size_t>(line_end - line.data())};
  pieces[last + 1] = {line_end - 2, 2};
  const auto framed = chunked_ ? std::span(pieces).first(last + 2) : std::span(pieces).subspan(1, last);
  return connection_.try_send(framed) ? burst.packets.size() : 0;
}

void TsSession::end(engine::Ending ending) {
  if (chunked_ && ending == engine::Ending::finished) connection_.send("0\r\n\r\n");
  connection_.finish();
  HttpSession::end(ending);
}

ClientSession::ClientSession(const Services& services, SessionList& list, io::TcpSocket connection,
                             std::uint16_t port)
    : HttpSession(services, list, std::move(connection)),
      datagrams_(services.ports.rtp(), {connection_.peer().ip, port}, protocol::Framing::hop, 0) {}

void ClientSession::begin(const protocol::OutputSpec& output) {
  const protocol::Schedule& course = output.course;
  protocol::StreamDescription collection{
      .stream = output.id,
      .port = services_.ports.rtp().local().port,
      .starts_in = course.start + course.from - services_.pending.host().now(),
      .from = course.from,
      .latency = output.latency};
  if (const auto* clip = services_.pending.host().catalog().find_key(course.clip)) {
    collection.clip = clip->name;
    collection.live = clip->live;
    if (course.from == 0s) collection.digest = clip->digest;
    if (course.from == 0s) collection.packets = clip->packets;
  }
  connection_.send(io::open_ended_head({.content_type = std::string(protocol::stream_description_type)}) +
                   encode(collection));
  datagrams_.numbering.ssrc = output.id;
  remote_.emplace(services_.ports, services_.ports.rtp(), datagrams_.to, connection_.local().ip,
                  [this](protocol::ByteView datagram) { receive(datagram); });
}

void ClientSession::receive(protocol::ByteView datagram) {
  const auto feedback = protocol::parse_feedback(datagram);
  if (!feedback) return;
  if (const auto* nack = std::get_if<protocol::Nack>(&*feedback)) {
    if (nack->stream == datagrams_.numbering.ssrc) services_.pending.host().repair(*nack);
  } else if (const auto& echo = std::get<protocol::Echo>(*feedback); !echo.reply) {
    services_.ports.rtp().send_now(datagrams_.to, encode(protocol::Echo{echo.stream, echo.sent, true}));
  }
}

void ClientSession::end(engine::Ending ending) {
  connection_.send(encode(
      protocol::StreamDescription{.end = ending == engine::Ending::finished ? "finished" : "cancelled"}));
  HttpSession::end(ending);
}

}  // namespace dmcast::relay::viewers::http
