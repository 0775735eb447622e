#include "relay/store/ring.hpp"

#include <gtest/gtest.h>

namespace dmcast::relay::store {
namespace {

void put_range(Ring& ring, protocol::PacketNumber from, protocol::PacketNumber until) {
  for (protocol::PacketNumber number = from; number < until; ++number) {
    const std::vector payload(protocol::ts_packet_size, static_cast<std::uint8_t>(number));
    ring.put({number, 1ms * number, false, false, payload});
  }
}

protocol::PacketNumber oldest(const PacketStore& store) {
  return store.at_or_after(protocol::PacketNumber{0})->number;
}

TEST(Ring, HoldsAnyRunOfThePacketsThatItWasSizedFor) {
  BlockPool pool;
  PacketStore store(pool);
  Ring ring(store, protocol::blocks_for(100));
  for (protocol::PacketNumber newest = 0; newest < 1000; ++newest) {
    put_range(ring, newest, newest + 1);
    ASSERT_LE(oldest(store), newest - std::min<protocol::PacketNumber>(newest, 99));
    ASSERT_LE(pool.size(), protocol::bytes_of_blocks(protocol::blocks_for(100)));
  }
}

TEST(Ring, OverlappingRingsStoreAPacketOnce) {
  BlockPool pool;
  PacketStore store(pool);
  Ring behind(store, 10);
  {
    Ring ahead(store, 10);
    put_range(ahead, 49, 196);
    put_range(behind, 0, 98);
    EXPECT_EQ(pool.size(), protocol::bytes_of_blocks(4));
    std::array<protocol::Packet, 200> packets;
    EXPECT_EQ(store.read(0, packets), 196U);
    EXPECT_EQ(packets[150].payload.front(), 150);
  }
  EXPECT_EQ(pool.size(), protocol::bytes_of_blocks(2));
}

TEST(Ring, ReadingStopsAtAHoleAndSearchingPassesIt) {
  BlockPool pool;
  PacketStore store(pool);
  Ring ring(store, 10);
  put_range(ring, 0, 10);
  put_range(ring, 200, 210);
  std::array<protocol::Packet, 16> packets;
  EXPECT_EQ(store.read(5, packets), 5U);
  EXPECT_EQ(store.read(100, packets), 0U);
  EXPECT_EQ(store.at_or_after(protocol::PacketNumber{10})->number, 200U);
  EXPECT_EQ(store.at_or_after(Duration(10ms))->number, 200U);
  EXPECT_FALSE(store.at_or_after(Duration(210ms)));
  put_range(ring, 100, 101);
  EXPECT_EQ(store.at_or_after(Duration(10ms))->number, 100U);
}

TEST(Ring, GrowsForwardsOnlyAndIgnoresWhatIsTooOld) {
  BlockPool pool;
  PacketStore store(pool);
  Ring ring(store, 2);
  put_range(ring, 0, 490);
  put_range(ring, 3, 4);
  EXPECT_EQ(oldest(store), 392U);
  ring.set_capacity(4);
  put_range(ring, 490, 588);
  EXPECT_EQ(oldest(store), 392U);
  ring.drop_before(490ms);
  EXPECT_EQ(oldest(store), 490U);
}

TEST(Ring, ALargeOneIsFreedInSteps) {
  BlockPool pool;
  PacketStore store(pool);
  Ring ring(store, 1000);
  for (protocol::PacketNumber block = 0; block < 1000; ++block) put_range(ring, 49 * block, 49 * block + 1);
  ring.set_capacity(1);
  ring.shrink();
  EXPECT_EQ(pool.size(), protocol::bytes_of_blocks(1000 - Ring::blocks_in_a_step));
  ring.drop_before(forever);
  EXPECT_EQ(oldest(store), 2 * Ring::blocks_in_a_step * 49);
}

}  // namespace
}  // namespace dmcast::relay::store
