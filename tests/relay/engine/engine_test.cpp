#include "relay/engine/engine.hpp"

#include <gtest/gtest.h>

#include <cstdlib>

#include "common/protocol/big_endian.hpp"
#include "tests/support/recorder.hpp"

#ifndef __SANITIZE_ADDRESS__  // which brings its own operator new
namespace {
std::size_t allocations = 0;
}  // namespace

void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
void operator delete(void* memory) noexcept {
  std::free(memory);
}
void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}
#endif

namespace dmcast::relay::engine {
namespace {

using test::hop_datagram;
using test::local_port;

/// A relay with one input, whose packets come 100 ms ahead of their turn.
class EngineTest : public testing::Test {
 protected:
  EngineTest() {
    assignment.inputs = {{.id = 1, .course = {"clip", start}, .sender = parent, .keep = 2s, .blocks = 200}};
  }

  void add_output(protocol::StreamId id, Duration delay, protocol::Framing framing) {
    assignment.outputs.push_back({.id = id,
                                  .course = {"clip", start + delay},
                                  .latency = 100ms,
                                  .request = framing == protocol::Framing::hop ? "" : std::to_string(id),
                                  .to = local_port(static_cast<std::uint16_t>(id)),
                                  .framing = framing});
    engine.assign(assignment, now);
  }

  void run_for(Duration duration, bool sending = true) {
    for (const ClusterTime end = now + duration; now < end; now += 1ms) {
      for (; start + interval * fed <= now + 100ms; ++fed)
        engine.receive(parent, hop_datagram(1, static_cast<protocol::PacketNumber>(fed), interval * fed),
                       now);
      if (sending && engine.deadline() <= now) engine.advance(now);
    }
  }

  const Endpoint parent = local_port(1);
  const ClusterTime start{1000s};
  ClusterTime now = start - 100ms;
  Duration interval = 2632us;  // 4 Mbit/s
  std::int64_t fed = 0;
  test::Recorder hop;
  test::Recorder push;
  Engine engine{hop, push};
  protocol::Assignment assignment{.latency = 100ms};
};

TEST_F(EngineTest, PlayersGetPlainRtpOrBareTsInBurstsOfTwentyMilliseconds) {
  add_output(10, 0s, protocol::Framing::rtp);
  add_output(11, 500ms, protocol::Framing::bare);
  run_for(2s);
  std::map<std::uint16_t, std::size_t> counts;
  for (const auto& burst : push.bursts) {
    EXPECT_EQ(burst.datagrams.size(), 8U);
    for (const test::Octets& datagram : burst.datagrams) {
      const std::size_t number = counts[burst.to.port]++;
      ASSERT_EQ(datagram.size(),
                protocol::ts_packet_size + (burst.to.port == 10 ? protocol::rtp_header_size : 0));
      ASSERT_EQ(datagram.back(), number % 256);
      if (burst.to.port == 10) {
        ASSERT_EQ(std::tuple(datagram[0], datagram[1], protocol::load<std::uint16_t>(&datagram[2])),
                  std::tuple(0x80, 33, number + 1));
      }
    }
  }
  EXPECT_NEAR(static_cast<double>(counts[10] - counts[11]), 190, 8);
}

TEST_F(EngineTest, AfterAStallAtFortyMegabitsItCatchesUpInBoundedBursts) {
  interval = 263us;
  add_output(10, 0s, protocol::Framing::rtp);
  run_for(500ms);
  run_for(400ms, false);
  for (int tick_number = 0; tick_number < 150; ++tick_number) {
    const std::size_t before = push.datagrams;
    run_for(tick);
    ASSERT_LE(push.datagrams - before, 80U) << "a socket of the default size holds about 90";
  }
  for (const auto& burst : push.bursts) ASSERT_LE(burst.datagrams.size(), protocol::max_burst);
  EXPECT_NEAR(static_cast<double>(push.datagrams), to_seconds(now - start) / to_seconds(interval), 32);
  EXPECT_EQ(engine.status(now).sent.skipped, 0U);
}

#ifndef __SANITIZE_ADDRESS__
TEST_F(EngineTest, AFullRingAllocatesNothing) {
  hop.keeps = push.keeps = false;
  assignment.inputs.front().blocks = 20;
  add_output(10, 0s, protocol::Framing::hop);
  add_output(11, 1s, protocol::Framing::rtp);
  run_for(10s);
  const std::size_t before = allocations;
  run_for(20s);
  EXPECT_EQ(allocations - before, 0U);
  EXPECT_GT(push.datagrams, 9000U);
}
#endif

TEST_F(EngineTest, OnlyTheConfiguredPeersAreHeardAndTheRestAreCounted) {
  add_output(10, 0s, protocol::Framing::hop);
  run_for(1s);
  const std::size_t sent = hop.datagrams;
  const Endpoint stranger = local_port(666);
  engine.receive(stranger, hop_datagram(1, 5000, 20s), now);
  engine.receive(parent, hop_datagram(2, 5000, 20s), now);
  engine.receive(stranger, encode(protocol::Nack{10, {5}}), now);
  engine.receive(stranger, encode(protocol::Echo()), now);
  engine.receive(parent, test::Octets(100), now);
  EXPECT_EQ(hop.datagrams, sent);

  engine.receive(local_port(10), encode(protocol::Nack{10, {5}}), now);
  EXPECT_EQ(protocol::parse_hop_packet(hop.bursts.back().datagrams.front())->packet.number, 5U);
  run_for(2s);
  EXPECT_EQ(engine.status(now).strays, 5U);
  EXPECT_EQ(engine.status(now).received.packets, fed);
}

TEST_F(EngineTest, AParentThatAnswersNoEchoIsReported) {
  assignment.parent = parent;
  engine.assign(assignment, now);
  run_for(7s);
  EXPECT_TRUE(engine.status(now).parent_silent);
  engine.receive(parent, encode(protocol::Echo{0, now.time_since_epoch() - 3ms, true}), now);
  EXPECT_FALSE(engine.status(now).parent_silent);
  EXPECT_EQ(engine.status(now).round_trip, 3ms);
}

TEST_F(EngineTest, ADeltaChangesOnlyWhatItNames) {
  add_output(10, 0s, protocol::Framing::rtp);
  add_output(11, 0s, protocol::Framing::rtp);
  run_for(1s);
  engine.assign({.latency = 100ms, .delta = true, .removed = {10}}, now);
  push.bursts.clear();
  run_for(1s);
  EXPECT_EQ(push.bursts.size(), 47U);
  for (const auto& burst : push.bursts) EXPECT_EQ(burst.to.port, 11);
}

TEST_F(EngineTest, ALargeRingIsFreedOverManyTicks) {
  interval = 100us;
  assignment.inputs.front().blocks = 2000;
  engine.assign(assignment, now);
  run_for(10s);
  engine.assign({}, now);
  int steps = 0;
  for (Bytes before; (before = engine.status(now).buffered) > Bytes(); ++steps) {
    engine.advance(now = engine.deadline());
    ASSERT_LE(before, engine.status(now).buffered + protocol::bytes_of_blocks(store::Ring::blocks_in_a_step));
  }
  EXPECT_EQ(steps, 7);
}

TEST_F(EngineTest, AnOpeningOutlivesTheRingThatBroughtIt) {
  run_for(200ms);
  assignment.openings = {{"clip", 4}};
  engine.assign(assignment, now);
  run_for(3s);
  engine.assign({.openings = assignment.openings}, now);
  EXPECT_EQ(engine.status(now).buffered, protocol::bytes_of_blocks(4));
  engine.assign({}, now);
  EXPECT_EQ(engine.status(now).buffered, Bytes());
}

TEST_F(EngineTest, ALiveRingTakesSpareMemoryButNeverMoreThanTheNodeHas) {
  assignment.inputs.front() = {
      .id = 1, .course = {"clip", start}, .sender = parent, .keep = 20s, .blocks = 4, .timed = true};
  assignment.memory = protocol::bytes_of_blocks(40);
  add_output(10, 3s, protocol::Framing::rtp);
  add_output(11, 15s, protocol::Framing::rtp);
  run_for(30s);
  EXPECT_EQ(engine.status(now).peak_buffered, assignment.memory);
  EXPECT_EQ(engine.status(now).viewers, 1);
  EXPECT_EQ(engine.starving(now), std::vector<protocol::StreamId>{11});
}

TEST_F(EngineTest, WithNothingToDoItHasNoDeadline) {
  add_output(10, 0s, protocol::Framing::rtp);
  run_for(1s);
  engine.assign({}, now);
  engine.advance(now + 1s);
  EXPECT_EQ(engine.deadline(), never);
  EXPECT_EQ(engine.status(now).buffered, Bytes());
}

}  // namespace
}  // namespace dmcast::relay::engine
