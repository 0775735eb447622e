#include "tests/simulation/world/viewer.hpp"

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "common/io/listener.hpp"
#include "common/protocol/big_endian.hpp"
#include "relay/engine/sink.hpp"
#include "tests/simulation/world/clip.hpp"

namespace dmcast::test {

Viewer::Viewer(io::Loop& loop, Options options)
    : loop_(loop), options_(std::move(options)), redial_(loop, [this] { dial(); }) {
  redial_.after(0s);
}

void Viewer::dial() {
  answer.reset();
  unread_.clear();
  socket_.emplace(loop_, to_string(options_.node.ip), options_.node.port, std::nullopt,
                  io::TcpSocket::Handlers{[this](std::string_view data) { receive(data); },
                                          [this](io::TcpSocket::Stage, const std::string&) { hung_up(); }});
  std::string target = options_.target;
  if (options_.protocol == Protocol::rtsp) {
    return socket_->send(fmt::format(
        "SETUP rtsp://node{0} RTSP/1.0\r\nCSeq: 1\r\nTransport: RTP/AVP/TCP;interleaved=0-1\r\n\r\n"
        "PLAY rtsp://node{0} RTSP/1.0\r\nCSeq: 2\r\n\r\n",
        target));
  }
  if (options_.protocol == Protocol::client) {
    if (!udp_) udp_.emplace(io::bound_socket(SOCK_DGRAM, {}, "a viewer"), io::UdpSocket::Options());
    target += fmt::format("{}port={}", target.find('?') == std::string::npos ? '?' : '&', udp_->local().port);
  }
  socket_->send(fmt::format("GET {} HTTP/1.0\r\n{}\r\n", target, options_.headers));
}

void Viewer::leave() {
  redial_.cancel();
  watch_.reset();
  udp_.reset();
  socket_.reset();
}

void Viewer::set_reading(bool reading) {
  Simulator::get().set_reading(socket_->local(), reading);
}

void Viewer::receive(std::string_view data) {
  unread_ += data;
  if (options_.protocol == Protocol::rtsp) return read_rtsp();
  if (!answer) {
    if (!(answer = HttpAnswer::parse(unread_))) return;
    unread_ = answer->body;
  }
  if (answer->status >= 300) return;
  if (options_.protocol == Protocol::client) return read_lines();
  std::string_view rest = unread_;
  for (; rest.size() >= protocol::ts_packet_size; rest.remove_prefix(protocol::ts_packet_size))
    take_payload(as_bytes(rest.substr(0, protocol::ts_packet_size)));
  unread_ = rest;
}

void Viewer::read_lines() {
  for (std::size_t end = 0; (end = unread_.find('\n')) != std::string::npos; unread_.erase(0, end + 1)) {
    const auto line = protocol::decode_stream_description(std::string_view(unread_).substr(0, end));
    ended = !line.end.empty();
    if (ended) continue;
    description = line;
    start_ = Simulator::get().now() + line.starts_in - line.from;
    if (watch_) continue;
    watch_.emplace(loop_, udp_->fd(), [this] {
      udp_->receive([&](const Endpoint&, protocol::ByteView datagram) { take_datagram(datagram); });
    });
  }
}

void Viewer::read_rtsp() {
  constexpr std::size_t frame_header = 4;
  while (unread_.size() >= frame_header) {
    if (unread_.front() != '$') {
      answer = HttpAnswer::parse(unread_);
      unread_ = answer.value().body;
      if (answer->status >= 300) return hung_up();
      continue;
    }
    const protocol::ByteView bytes = as_bytes(unread_);
    const std::size_t size = protocol::load<std::uint16_t>(&bytes[2]);
    if (bytes[1] == 0) take_payload(bytes.subspan(frame_header, size).subspan(protocol::rtp_header_size));
    unread_.erase(0, frame_header + size);
  }
}

void Viewer::hung_up() {
  const bool booked = options_.target.starts_with("/requests/");
  if (booked && !ended) return redial_.after(250ms);
  if (answer && answer->status >= 300) {
    declined = {answer->status, unread_};
    if (const auto seconds = parse_number<int>(answer->header("Retry-After")))
      declined->retry_after = 1s * *seconds;
  }
  ended = true;
  leave();
}

void Viewer::take_datagram(protocol::ByteView datagram) {
  const protocol::Packet packet = protocol::parse_hop_packet(datagram).value().packet;
  if (packet.payload.empty()) return;
  take(packet);
  const Duration lateness = Simulator::get().now() - (start_ + packet.due);
  latest = std::max(latest, lateness);
  earliest = std::max(earliest, -lateness);
}

void Viewer::take_payload(protocol::ByteView payload) {
  protocol::PacketNumber number = next;
  while (number < next + payload_period && !std::ranges::equal(payload, payload_of(number, options_.variant)))
    ++number;
  take({.number = number, .last = number + 1 == packets_in_clip, .payload = payload});
}

void Viewer::take(const protocol::Packet& packet) {
  const ClusterTime now = Simulator::get().now();
  if (first) {
    // By HTTP a clip comes in long bursts, and the player has video for that long.
    const bool had_burst = options_.protocol == Protocol::http && in_burst_ > 1;
    longest_silence =
        std::max(longest_silence, now - last_arrival - (had_burst ? relay::engine::long_burst_span : 0s));
    in_burst_ = now == last_arrival ? in_burst_ + 1 : 1;
  } else {
    next = first.emplace(packet).number;
    first_arrival = now;
  }
  last_arrival = now;
  if (packet.number < next ||
      !std::ranges::equal(packet.payload, payload_of(packet.number, options_.variant)))
    ++wrong;
  if (packet.number > next) missing += protocol::missing_between(next, packet.number);
  next = packet.number + 1;
  ++packets;
  saw_last = packet.last;
}

}  // namespace dmcast::test
