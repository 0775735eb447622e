#include "client/receive/receiver.hpp"

#include <gmock/gmock.h>

#include "tests/support/recorder.hpp"

namespace dmcast::client::receive {
namespace {

using testing::ElementsAre;

/// A client that expects a clip of five packets, starting in a second.
class ReceiverTest : public testing::Test {
 protected:
  ReceiverTest() {
    Digest digest;
    for (std::uint8_t number = 0; number < 5; ++number)
      digest.add(test::Octets(protocol::ts_packet_size, number));
    collection.digest = digest.hex();
    receiver.expect(collection, relay, now);
    receiver.advance(now);
    now += 1003ms;
  }

  void arrive(std::initializer_list<protocol::PacketNumber> numbers) {
    for (const auto number : numbers)
      receiver.receive(relay, test::hop_datagram(7, number, 10ms * number, number == 4), now);
    receiver.advance(now);
  }

  const Endpoint relay = test::local_port(1);
  ClusterTime now{100s};
  protocol::StreamDescription collection{.stream = 7, .starts_in = 1s, .latency = 200ms, .packets = 5};
  test::Recorder feedback;
  std::vector<int> written;
  Receiver receiver{feedback, [this](protocol::ByteView payload) { written.push_back(payload.front()); }};
};

TEST_F(ReceiverTest, ReordersAndAsksForWhatIsMissing) {
  arrive({1, 3, 3, 4});
  EXPECT_EQ(protocol::parse_feedback(feedback.bursts.back().datagrams.front()),
            protocol::Feedback(protocol::Nack{7, {0, 2}}));
  EXPECT_TRUE(written.empty());
  arrive({2, 0});
  EXPECT_THAT(written, ElementsAre(0, 1, 2, 3, 4));
  EXPECT_TRUE(receiver.done() && receiver.result().whole);
  EXPECT_EQ(receiver.result().digest_matches, true);
  EXPECT_EQ(receiver.result().start_error, 3ms);
}

TEST_F(ReceiverTest, GoesOnWithoutAPacketAfterTheLatency) {
  arrive({0, 2, 3, 4});
  now += 200ms;
  receiver.advance(now);
  EXPECT_THAT(written, ElementsAre(0, 2, 3, 4));
  EXPECT_EQ(receiver.result().lost, 1U);
  EXPECT_EQ(receiver.result().digest_matches, false);
  EXPECT_FALSE(receiver.result().whole);
}

TEST_F(ReceiverTest, AStreamThatIsCutShortIsNotWhole) {
  arrive({0, 1});
  receiver.sender_ended(now);
  receiver.advance(now + 1s);
  EXPECT_TRUE(receiver.done());
  EXPECT_EQ(receiver.result().lost, 3U);
}

TEST_F(ReceiverTest, ALiveStreamIsNotWholeAcrossARestartOfItsServer) {
  Receiver live(feedback, [](protocol::ByteView) {});
  live.expect({.stream = 7, .latency = 200ms, .live = true}, relay, now);
  live.receive(relay, test::hop_datagram(7, 5000, 1s), now);
  EXPECT_TRUE(live.result().whole);
  live.receive(relay, test::hop_datagram(7, 4 * protocol::renumbering, 6s), now);
  EXPECT_EQ(std::pair(live.result().packets, live.result().lost), std::pair(2UL, 0UL));
  EXPECT_FALSE(live.result().whole);
}

TEST_F(ReceiverTest, HearsNobodyButItsRelay) {
  receiver.receive(test::local_port(2), test::hop_datagram(7, 0, 0s), now);
  receiver.receive(relay, test::hop_datagram(8, 0, 0s), now);
  EXPECT_FALSE(receiver.begun());
}

}  // namespace
}  // namespace dmcast::client::receive
