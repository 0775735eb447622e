// What arrives on a media port: RTP and RTCP by themselves, and as a relay's engine takes them.

#include <set>

#include "common/protocol/rtcp.hpp"
#include "relay/engine/engine.hpp"
#include "relay/link/sealed_channel.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

constexpr protocol::StreamId inbound = 1;
constexpr protocol::StreamId onward = 2;

std::string hop_header_of(protocol::PacketNumber number, bool repair = false) {
  const protocol::Packet packet{number, 10ms * number, number % 8 == 0, number == 39};
  return text_of(protocol::hop_header({inbound, packet, static_cast<std::uint16_t>(number), repair}));
}

void fuzz_rtp(std::string_view input) {
  const auto hop = protocol::parse_hop_packet(as_bytes(input));
  if (!hop) return;
  expect(!protocol::is_rtcp(as_bytes(input)), "no datagram is both RTP and RTCP");
  const std::string written = text_of(protocol::hop_header(*hop)) + text_of(hop->packet.payload);
  const auto again = protocol::parse_hop_packet(as_bytes(written));
  expect(again && protocol::hop_header(*again) == protocol::hop_header(*hop),
         "a header survives a round trip");
  expect(written.size() == input.size() && input.ends_with(as_text(again->packet.payload)),
         "so does the payload");
  const protocol::PacketNumber number = hop->packet.number;
  expect(protocol::unwrap(static_cast<std::uint16_t>(number), number + hop->predecessors) == number,
         "a sequence number finds its packet among the last 65,536");
}

Seeds rtp_seeds() {
  return {hop_header_of(0), hop_header_of(39, true) + std::string(protocol::ts_packet_size, 'G')};
}

void fuzz_rtcp(std::string_view input) {
  const auto feedback = protocol::parse_feedback(as_bytes(input));
  if (!feedback) return;
  const auto again =
      protocol::parse_feedback(std::visit([](const auto& body) { return encode(body); }, *feedback));
  expect(again && again->index() == feedback->index(), "feedback keeps its kind");
  if (const auto* nack = std::get_if<protocol::Nack>(&*feedback)) {
    const auto asked = [](const protocol::Nack& of) {
      return std::set(of.sequences.begin(), of.sequences.end());
    };
    const auto& copy = std::get<protocol::Nack>(*again);
    expect(copy.stream == nack->stream && asked(copy) == asked(*nack),
           "a NACK asks for the same packets again");
  } else {
    expect(again == feedback, "an echo survives a round trip");
  }
}

Seeds rtcp_seeds() {
  return {text_of(encode(protocol::Nack{onward, {65'534, 65'535, 0, 40}})),
          text_of(encode(protocol::Echo{0, 5s, true})),
          text_of(encode(protocol::SenderReport{.goodbye = true}))};
}

enum Peer : std::uint16_t { parent, child, player, stranger };

Endpoint address_of(std::size_t peer) {
  return {IpAddress::loopback(), static_cast<std::uint16_t>(peer)};
}

/// Checks all that a relay sends. Each payload's last byte names the peer that it came from.
class Wire final : public protocol::DatagramSender {
 public:
  void send(const Endpoint& to, std::span<const protocol::Datagram> burst) override {
    expect(to.port == child || to.port == player, "media goes only where the assignment says");
    expect(burst.size() <= protocol::max_burst, "bursts are bounded");
    for (const protocol::Datagram& datagram : burst) {
      if (!datagram.payload.empty()) payloads_.push_back(datagram.payload);
    }
  }
  void send_now(const Endpoint& to, protocol::ByteView /*datagram*/) override {
    expect(to.port != stranger, "a stranger gets no answer");
  }
  void flush()
      override {  // as late as a socket reads them, so that ASan sees a block that was freed too soon
    for (const protocol::ByteView payload : std::exchange(payloads_, {})) {
      expect(payload.size() % protocol::ts_packet_size == 0, "payloads are whole TS packets");
      expect(payload.back() == parent, "only the parent's media is passed on");
    }
  }

 private:
  std::vector<protocol::ByteView> payloads_;
};

protocol::Assignment relay_assignment(ClusterTime start) {
  const auto after = [&](Duration delay) { return protocol::Schedule{"clip", start + delay}; };
  return {
      .latency = 100ms,
      .parent = address_of(parent),
      .children = std::vector{address_of(child)},
      .inputs =
          {{.id = inbound, .course = after(0s), .sender = address_of(parent), .keep = 400ms, .blocks = 3}},
      .outputs = {{.id = onward, .course = after(100ms), .latency = 100ms, .to = address_of(child)},
                  {.id = 3,
                   .course = after(300ms),
                   .request = "viewer",
                   .to = address_of(player),
                   .framing = protocol::Framing::rtp}}};
}

/// The input is a run of arrivals, each as: peer, pause in ms, TS packets of payload, header's size, header.
void fuzz_engine(std::string_view input) {
  ClusterTime now(1000h);
  Wire wire;
  relay::engine::Engine engine(wire, wire);
  engine.assign(relay_assignment(now), now);
  const auto run_until = [&](ClusterTime end) {
    for (int wakes = 0; engine.deadline() <= end; ++wakes) {
      expect(wakes < 10'000, "the engine does not spin");
      now = std::max(now, engine.deadline());
      engine.advance(now);
    }
    now = end;
  };
  for (int arrivals = 0; arrivals < 64 && !input.empty(); ++arrivals) {
    const std::size_t peer = take_byte(input) % (stranger + 1);
    run_until(now + 1ms * static_cast<int>(take_byte(input) % 64));
    const std::size_t payload_size = take_byte(input) % 9 * protocol::ts_packet_size;
    std::string datagram(take(input, take_byte(input) % (protocol::hop_header_size + 1)));
    datagram.append(payload_size, static_cast<char>(peer));
    engine.receive(address_of(peer), as_bytes(datagram), now);
  }
  run_until(now + 400ms);
  const auto ring = static_cast<std::int64_t>(3 * protocol::packets_per_block * protocol::max_payload_size);
  expect(engine.status(now).peak_buffered.count < ring + ring / 8, "memory stays within the ring");
}

Seeds engine_seeds() {
  const auto arrival = [](Peer peer, char ts_packets, const std::string& header) {
    return std::string{static_cast<char>(peer), 10, ts_packets, static_cast<char>(header.size())} + header;
  };
  std::string lossy;
  for (protocol::PacketNumber number = 0; number < 40; ++number) {
    if (number % 16 != 2) lossy += arrival(parent, 7, hop_header_of(number));
    if (number == 4) lossy += arrival(parent, 7, hop_header_of(2, true));
    if (number == 20) lossy += arrival(child, 0, text_of(encode(protocol::Nack{onward, {3, 4, 9}})));
  }
  return {lossy, arrival(stranger, 1, hop_header_of(0)) + arrival(parent, 1, hop_header_of(1)) +
                     arrival(parent, 0, hop_header_of(5)) +
                     arrival(child, 0, text_of(encode(protocol::Echo{}))) +
                     arrival(parent, 0, text_of(encode(protocol::Echo{0, 1000h, true})))};
}

/// The input is tried as it is, which must be refused, and then as what a peer with the key has sealed.
void fuzz_sealed(std::string_view input) {
  using relay::link::SealedChannel;
  static SealedChannel sender("key", "one", "other", 1);
  static SealedChannel receiver("key", "other", "one", 1);
  std::array<std::uint8_t, SealedChannel::largest> wire{};
  std::array<std::uint8_t, SealedChannel::largest> buffer{};
  expect(std::holds_alternative<SealedChannel::Fault>(receiver.open(as_bytes(input), buffer)),
         "a forgery is refused");

  const protocol::ByteView sealed =
      sender.seal({.payload = as_bytes(input.substr(0, wire.size() - SealedChannel::overhead))}, wire);
  const auto opened = receiver.open(sealed, buffer);
  if (const auto* plain = std::get_if<SealedChannel::Opened>(&opened)) {
    if (const auto hop = protocol::parse_hop_packet(plain->datagram))
      expect(hop->packet.payload.size() + protocol::short_header_size == input.size(),
             "a packet keeps its payload");
  }
  expect(std::holds_alternative<SealedChannel::Fault>(receiver.open(sealed, buffer)), "a replay is refused");
}

const Target sealed_target("sealed", fuzz_sealed, [] {
  return Seeds{
      text_of(protocol::shorten(protocol::hop_header({}))) + std::string(protocol::ts_packet_size, 'G'),
      text_of(encode(protocol::Echo{}))};
});
const Target rtp_target("rtp", fuzz_rtp, rtp_seeds);
const Target rtcp_target("rtcp", fuzz_rtcp, rtcp_seeds);
const Target engine_target("engine", fuzz_engine, engine_seeds);

}  // namespace
}  // namespace dmcast::fuzz
