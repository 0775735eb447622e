#include "relay/viewers/http/client_session.hpp"

#include "common/protocol/rtcp.hpp"
#include "common/protocol/stream_description.hpp"
#include "relay/viewers/http_refusal.hpp"

namespace dmcast::relay::viewers::http {

ClientSession::ClientSession(const Services& services, SessionList& list, io::TcpSocket connection,
                             std::uint16_t port)
    : services_(services),
      connection_(std::move(connection)),
      hang_up_(services.loop, [this, &list] { list.end(*this); }),
      datagrams_(services.ports.rtp(), {connection_.peer().ip, port}, protocol::Framing::hop, 0) {
  connection_.set_handlers({[](std::string_view) {},
                            [this, &list](io::TcpSocket::Stage, const std::string&) { list.end(*this); }});
}

void ClientSession::refuse(const access::Refusal& refusal) {
  const io::HttpResponse response = to_response(refusal);
  connection_.send(io::open_ended_head(response) + response.body);
  connection_.finish();
  hang_up_.after(1s);
}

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
