#include <gmock/gmock.h>

#include "common/protocol/rtcp.hpp"

namespace dmcast::protocol {
namespace {

using testing::ElementsAre;
using testing::ElementsAreArray;
using Octets = std::vector<std::uint8_t>;

// The example in docs/protocol.md.
const Octets documented_header{
    0x90, 33,   0x56, 0x78, 0x00, 0x02, 0xbf, 0x20, 0, 0, 0, 7,    0xbe, 0xde, 0,    6,    0x17, 0, 0, 0,
    0,    0x12, 0x34, 0x56, 0x78, 0x27, 0,    0,    0, 0, 0, 0x1e, 0x84, 0x80, 0x30, 0x05, 0x41, 0, 9, 0};

Octets documented_datagram() {
  Octets datagram = documented_header;
  datagram.resize(datagram.size() + ts_packet_size, 0x47);
  return datagram;
}

TEST(Rtp, AHopHeaderIsAsDocumented) {
  EXPECT_THAT(hop_header({7, {0x12345678, 2s, true, false}, 9, true}), ElementsAreArray(documented_header));
  const Octets datagram = documented_datagram();
  const auto hop = parse_hop_packet(datagram);
  ASSERT_TRUE(hop);
  EXPECT_EQ(std::tuple(hop->stream, hop->packet.number, hop->packet.due, hop->predecessors),
            std::tuple(7U, 0x12345678U, 2s, 9));
  EXPECT_TRUE(hop->packet.random_access && hop->repair && !hop->packet.last);
  EXPECT_EQ(hop->packet.payload.size(), ts_packet_size);
}

TEST(Rtp, AnythingElseIsNoHopPacket) {
  for (const std::size_t fixed : {0U, 1U, 12U, 15U, 16U, 17U, 25U, 26U, 34U, 36U}) {
    Octets datagram = documented_datagram();
    datagram[fixed] ^= 0x40;
    EXPECT_FALSE(parse_hop_packet(datagram)) << fixed;
  }
  for (const std::size_t size :
       {std::size_t{0}, hop_header_size - 1, hop_header_size + 1, hop_header_size + 8 * ts_packet_size}) {
    Octets datagram = documented_datagram();
    datagram.resize(size);
    EXPECT_FALSE(parse_hop_packet(datagram)) << size;
  }
}

TEST(Rtp, SequenceNumbersUnwrapToThePast) {
  EXPECT_EQ(unwrap(0xffff, 0x30002), 0x2ffffU);
  EXPECT_EQ(unwrap(2, 0x30002), 0x30002U);
  EXPECT_EQ(unwrap(3, 2), std::nullopt);
}

TEST(Rtp, TheTimestampRunsOnAcrossItsWrap) {
  const Duration wrap = Duration(1s) * (std::int64_t{1} << 32) / 90'000;
  EXPECT_EQ(rtp_timestamp(wrap + 1s) - rtp_timestamp(wrap - 1s), 180'000U);
}

TEST(Rtp, ADatagramFitsTheMtuOverIpv6) {
  EXPECT_EQ(payload_size_for(1500), 7 * ts_packet_size);
  EXPECT_EQ(payload_size_for(1280), 6 * ts_packet_size);
  for (std::size_t mtu = 576; mtu < 1600; ++mtu) EXPECT_LE(payload_size_for(mtu) + hop_header_size + 48, mtu);
}

TEST(Rtcp, ANackPacksNeighboursIntoAMaskAsRfc4585Says) {
  const Nack nack{7, {0xfffe, 0xffff, 14, 15}};
  EXPECT_THAT(encode(nack),
              ElementsAre(0x81, 205, 0, 4, 0, 0, 0, 7, 0, 0, 0, 7, 0xff, 0xfe, 0x80, 0x01, 0, 15, 0, 0));
  EXPECT_EQ(parse_feedback(encode(nack)), Feedback(nack));
}

TEST(Rtcp, AnEchoComesBackAsItWent) {
  const Echo echo{3, 500'000h, true};
  RtcpPacket packet = encode(echo);
  EXPECT_EQ(parse_feedback(packet), Feedback(echo));
  packet.pop_back();
  EXPECT_FALSE(parse_feedback(packet));
}

TEST(Rtcp, ASenderReportEndsWithAGoodbye) {
  const RtcpPacket report = encode(SenderReport{9, ClusterTime(1500ms), 2, 3, true});
  ASSERT_EQ(report.size(), 28U + 20 + 8);
  EXPECT_THAT(Octets(report.begin() + 8, report.begin() + 20),
              ElementsAre(0x83, 0xaa, 0x7e, 0x81, 0x80, 0, 0, 0, 0, 0x02, 0x0f, 0x58));
  EXPECT_THAT(Octets(report.end() - 8, report.end()), ElementsAre(0x81, 203, 0, 1, 0, 0, 0, 9));
}

}  // namespace
}  // namespace dmcast::protocol
