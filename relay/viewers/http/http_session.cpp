#include "relay/viewers/http/http_session.hpp"

#include <algorithm>

#include "common/base/log.hpp"
#include "common/protocol/rtcp.hpp"
#include "common/protocol/stream_description.hpp"

namespace dmcast::relay::viewers::http {
namespace {

constexpr Duration silence_allowed = 20s;
constexpr Duration filler_interval = 5s;

}  // namespace

HttpSession::HttpSession(const Services& services, SessionList& list, io::TcpSocket connection)
    : services_(services),
      connection_(std::move(connection)),
      hang_up_(services.loop, [this, &list] { list.end(*this); }) {
  connection_.set_handlers({[](std::string_view) {},
                            [this, &list](io::TcpSocket::Stage, const std::string&) { list.end(*this); }});
  ++services_.http_viewers;
}

void HttpSession::refuse(const access::Refusal& refusal) {
  const io::HttpResponse response = to_response(refusal);
  connection_.send(io::open_ended_head(response) + response.body);
  hang_up();
}

void HttpSession::hang_up(Duration patience) {
  connection_.finish();
  hang_up_.after(patience);
}

TsSession::TsSession(const Services& services, SessionList& list, io::TcpSocket connection, Answer answer)
    : HttpSession(services, list, std::move(connection)),
      answer_(std::move(answer)),
      timer_(services.loop, [this] { attend(); }) {
  if (answer_.chunked) answer_.head.headers.emplace_back("Transfer-Encoding", "chunked");
}

void TsSession::send_head() {
  connection_.send(io::open_ended_head(answer_.head));
  hang_up();
}

void TsSession::admit(const protocol::OutputSpec& output) {
  if (answer_.head_only) {
    playback_.reset();
    return send_head();
  }
  if (!answer_.key.empty() && answer_.key != output.course.clip) {
    playback_->play(output, *this);
    playback_.reset();
    answer_.head = to_response({access::Refusal::Kind::unavailable, "", 1s});  // its file has just changed
    return send_head();
  }
  connection_.send(io::open_ended_head(answer_.head));
  begins_ = output.course.start + output.course.from;
  if (begins_ > services_.pending.host().now() + silence_allowed) timer_.after(0s);
  playback_->play(output, *this, answer_.first_packet > 0 ? answer_.first_packet : std::nullopt);
}

void TsSession::attend() {
  if (answer_.length == 0) return playback_.reset();
  if (services_.pending.host().now() + filler_interval > begins_) return;
  // A player gives up on a stream that is silent for long, so one that has come early gets null packets.
  std::array<std::uint8_t, protocol::ts_packet_size> null_packet{0x47, 0x1f, 0xff, 0x10};
  std::array<iovec, 3> pieces{{{}, {null_packet.data(), null_packet.size()}, {}}};
  write(pieces, null_packet.size());
  timer_.after(filler_interval);
}

std::size_t TsSession::send(const engine::Burst& burst) {
  if (answer_.length == 0) return burst.packets.size();
  std::array<iovec, engine::longest_burst + 2> pieces;
  std::size_t last = 0;
  std::size_t size = 0;
  for (const protocol::Packet& packet : burst.packets) {
    protocol::ByteView part =
        packet.payload.subspan(last == 0 ? std::min(answer_.skipped, packet.payload.size()) : 0);
    part = part.first(std::min<std::uint64_t>(part.size(), answer_.length - size));
    auto* bytes = const_cast<std::uint8_t*>(part.data());
    // Neighbours in a ring or a file make one piece.
    if (last == 0 || static_cast<std::uint8_t*>(pieces[last].iov_base) + pieces[last].iov_len != bytes)
      pieces[++last] = {bytes, 0};
    pieces[last].iov_len += part.size();
    size += part.size();
  }
  if (!write(std::span(pieces).first(last + 2), size)) return 0;
  answer_.skipped = 0;
  if ((answer_.length -= size) == 0) {
    hang_up(longest_pause);
    timer_.after(0s);
  }
  return burst.packets.size();
}

/// The first and the last of the pieces are left free, to frame a chunk.
bool TsSession::write(std::span<iovec> pieces, std::size_t size) {
  if (!answer_.chunked) return connection_.try_send(pieces.subspan(1, pieces.size() - 2));
  std::array<char, 16> line{};
  char* const line_end = fmt::format_to(line.data(), "{:x}\r\n", size);
  pieces.front() = {line.data(), static_cast<std::size_t>(line_end - line.data())};
  pieces.back() = {line_end - 2, 2};
  return connection_.try_send(pieces);
}

void TsSession::end(engine::Ending ending) {
  if (answer_.chunked && ending == engine::Ending::finished) connection_.send("0\r\n\r\n");
  hang_up(longest_pause);  // the player may have paused with the end still unread
  answer_.length = 0;
  timer_.after(0s);
}

ClientSession::ClientSession(const Services& services, SessionList& list, io::TcpSocket connection,
                             std::uint16_t port)
    : HttpSession(services, list, std::move(connection)),
      datagrams_(services.ports.rtp(), {connection_.peer().ip, port}, protocol::Framing::hop, 0) {}

void ClientSession::admit(const protocol::OutputSpec& output) {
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
  playback_->play(output, *this);
}

void ClientSession::receive(protocol::ByteView datagram) {
  const auto feedback = protocol::parse_feedback(datagram);
  if (!feedback) return;
  if (const auto* nack = std::get_if<protocol::Nack>(&*feedback)) {
    if (nack->stream == datagrams_.numbering.ssrc) playback_->repair(*nack);
  } else if (const auto& echo = std::get<protocol::Echo>(*feedback); !echo.reply) {
    services_.ports.rtp().send_now(datagrams_.to, encode(protocol::Echo{echo.stream, echo.sent, true}));
  }
}

void ClientSession::end(engine::Ending ending) {
  connection_.send(encode(
      protocol::StreamDescription{.end = ending == engine::Ending::finished ? "finished" : "cancelled"}));
  hang_up_.after(30s);  // it may still ask for repairs
}

}  // namespace dmcast::relay::viewers::http
