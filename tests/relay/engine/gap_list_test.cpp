#include "relay/engine/gap_list.hpp"

#include <gmock/gmock.h>

namespace dmcast::relay::engine {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;

/// Packet n is due at n times 100 ms.
class Gaps : public testing::Test {
 protected:
  void receive(protocol::PacketNumber number, bool repair = false) {
    const protocol::Packet packet{.number = number, .due = 100ms * number, .payload = payload};
    ring.put(packet);
    if (!repair) gaps.note(packet, spec, ClusterTime(packet.due));
  }

  std::vector<std::pair<Duration, Duration>> slices_at(Duration time) {
    std::vector<std::pair<Duration, Duration>> slices;
    while (const auto slice = gaps.take_slice(packets, spec, 200ms, ClusterTime(time)))
      slices.emplace_back(slice->after, slice->before);
    return slices;
  }

  std::array<std::uint8_t, protocol::ts_packet_size> payload{};
  store::BlockPool pool{*std::pmr::new_delete_resource()};
  store::PacketStore packets{pool};
  store::Ring ring{packets, 100};
  protocol::InputSpec spec{.buffer = 10s};
  GapList gaps;
};

TEST_F(Gaps, OnlyWhatRepairHasNotBroughtIsAskedFor) {
  receive(0);
  receive(6);
  EXPECT_THAT(slices_at(700ms), IsEmpty());
  for (const protocol::PacketNumber number : {1U, 3U, 4U, 5U}) receive(number, true);
  EXPECT_THAT(slices_at(800ms), ElementsAre(Pair(100ms, 300ms + 1us)));
  EXPECT_TRUE(gaps.empty());
}

TEST_F(Gaps, AnOutageIsAskedForInSlicesFromWhereTheLastReaderIs) {
  receive(0);
  receive(50);
  EXPECT_THAT(slices_at(14200ms), ElementsAre(Pair(4200ms, 4700ms), Pair(4700ms, 5s + 1us)));
}

TEST_F(Gaps, ARestartOfALiveSourceIsNone) {
  receive(0);
  gaps.note({.number = 2 * protocol::renumbering, .due = 1s}, spec, ClusterTime(1s));
  EXPECT_TRUE(gaps.empty());
}

}  // namespace
}  // namespace dmcast::relay::engine
