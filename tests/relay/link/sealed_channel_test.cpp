#include "relay/link/sealed_channel.hpp"

#include <gtest/gtest.h>

#include "common/protocol/rtcp.hpp"

namespace dmcast::relay::link {
namespace {

using Wire = std::vector<std::uint8_t>;
using Fault = SealedChannel::Fault;

class Sealing : public testing::Test {
 protected:
  static Wire seal(SealedChannel& channel, const protocol::Datagram& datagram) {
    std::array<std::uint8_t, SealedChannel::largest> out{};
    const protocol::ByteView sealed = channel.seal(datagram, out);
    return {sealed.begin(), sealed.end()};
  }
  Wire seal_packet() { return seal(parent, {header, payload}); }

  std::optional<Fault> fault_of(SealedChannel& channel, const Wire& wire) {
    const auto result = channel.open(wire, buffer);
    return std::holds_alternative<Fault>(result) ? std::optional(std::get<Fault>(result)) : std::nullopt;
  }

  SealedChannel parent{"key", "parent", "child", 1};
  SealedChannel child{"key", "child", "parent", 1};
  Wire payload = Wire(protocol::max_payload_size, 0x47);
  protocol::HopHeader header = protocol::hop_header({7, {123'456'789'012, 500'000h, true, true}, 9, true});
  std::array<std::uint8_t, SealedChannel::largest> buffer{};
};

TEST_F(Sealing, APacketComesThroughWholeAndUnreadable) {
  const Wire wire = seal_packet();
  EXPECT_EQ(wire.size(), protocol::max_payload_size + protocol::hop_header_size + 11);
  EXPECT_LT(std::ranges::count(wire, 0x47), 30);
  EXPECT_EQ(SealedChannel::id_of(wire), child.incoming_id());

  const auto hop =
      protocol::parse_hop_packet(std::get<SealedChannel::Opened>(child.open(wire, buffer)).datagram).value();
  EXPECT_EQ(protocol::hop_header(hop), header);
  EXPECT_TRUE(std::ranges::equal(hop.packet.payload, payload));
}

TEST_F(Sealing, SoDoesFeedback) {
  const protocol::Nack nack{7, {1, 2, 300}};
  const protocol::RtcpPacket rtcp = encode(nack);
  const auto opened = std::get<SealedChannel::Opened>(parent.open(seal(child, {.payload = rtcp}), buffer));
  EXPECT_EQ(protocol::parse_feedback(opened.datagram), protocol::Feedback(nack));
}

TEST_F(Sealing, AnyChangeIsAForgeryAndSpoilsNothing) {
  const Wire wire = seal_packet();
  for (std::size_t i = 0; i < wire.size(); ++i) {
    Wire changed = wire;
    changed[i] ^= 1;
    ASSERT_EQ(fault_of(child, changed), Fault::forged) << i;
    changed.assign(wire.begin(), wire.begin() + static_cast<std::ptrdiff_t>(i));
    ASSERT_EQ(fault_of(child, changed), Fault::forged) << i;
  }
  EXPECT_EQ(fault_of(child, wire), std::nullopt);
}

TEST_F(Sealing, EachIsTakenOnceInAnyOrderWithinTheWindow) {
  std::vector<Wire> wires(5000);
  std::ranges::generate(wires, [&] { return seal_packet(); });
  EXPECT_EQ(fault_of(child, wires[10]), std::nullopt);
  EXPECT_EQ(fault_of(child, wires[3]), std::nullopt);
  EXPECT_EQ(fault_of(child, wires[3]), Fault::replayed);
  EXPECT_EQ(fault_of(child, wires[10]), Fault::replayed);
  EXPECT_EQ(fault_of(child, wires[4100]), std::nullopt);
  EXPECT_EQ(fault_of(child, wires[4099]), std::nullopt) << "it has the place in the window that 3 had";
  EXPECT_EQ(fault_of(child, wires[10]), Fault::replayed);
  EXPECT_EQ(fault_of(child, wires[4]), Fault::replayed) << "too old to tell";
}

TEST_F(Sealing, NothingIsTakenBackByItsSenderOrAfterARestart) {
  const Wire wire = seal_packet();
  SealedChannel restarted{"key", "child again", "parent", 1};
  EXPECT_EQ(fault_of(parent, wire), Fault::forged);
  EXPECT_EQ(fault_of(restarted, wire), Fault::forged);
}

}  // namespace
}  // namespace dmcast::relay::link
