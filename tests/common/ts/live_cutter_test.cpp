#include "common/ts/live_cutter.hpp"

#include <gmock/gmock.h>

#include "common/ts/live_muxer.hpp"
#include "tests/server/support/streams.hpp"

namespace dmcast::ts {
namespace {

using namespace test;

class LiveCutterTest : public testing::Test {
 protected:
  /// Delivers a stream in real time from now on, leaving out its first packets.
  void feed(const Payloads& source, std::size_t skip = 0) {
    const Duration began = now;
    for (const Payload& packet : std::span(source).subspan(skip)) {
      pass_time_until(began + packet.due);
      cutter.add(packet.bytes, now);
    }
    pass_time_until(now + LiveCutter::max_wait);
  }

  void pass_time_until(Duration time) {
    while (now < time) cutter.tick(now = std::min(time, now + 1ms));
  }

  std::vector<Pes> track_of(const Payloads& payloads, std::size_t track) {
    std::vector<Pes> all = pes_packets_of(joined(payloads));
    std::erase_if(all, [&](const Pes& pes) { return pes.pid != track_pid(track); });
    return all;
  }

  void expect_clock_runs_on(Duration longest_step) {
    const std::vector<Duration> pcrs = pcrs_of(joined(out));
    for (std::size_t i = 1; i < pcrs.size(); ++i) {
      const Ticks step =
          clock_distance(std::chrono::round<Ticks>(pcrs[i - 1]), std::chrono::round<Ticks>(pcrs[i]));
      ASSERT_TRUE(step >= 0s && step <= longest_step) << "PCR " << i << " steps by " << step.count();
    }
    const std::vector<Pes> pictures = track_of(out, 0);
    for (std::size_t i = 1; i < pictures.size(); ++i) {
      const Ticks step = clock_distance(pictures[i - 1].pts, pictures[i].pts);
      ASSERT_TRUE(step > 0s && step <= longest_step) << "PTS " << i << " steps by " << step.count();
    }
  }

  Duration now = 1h;
  Payloads out;
  LiveCutter cutter{protocol::max_payload_size, [this](ByteView bytes, bool random_access) {
                      out.push_back({{bytes.begin(), bytes.end()}, now, random_access});
                    }};
};

TEST_F(LiveCutterTest, PassesEveryPacketUntouchedAndPromptly) {
  const Payloads source = make_stream({});
  const Duration began = now;
  feed(source);
  expect_joinable(out);
  EXPECT_EQ(std::ranges::count_if(out, &Payload::random_access), 3);

  const auto is_table = [](ByteView bytes) { return parse_ts_packet(bytes).pid % 0x1000 == 0; };
  auto original = source.begin();
  for (const Payload& payload : out) {
    for (ByteView rest = payload.bytes; !rest.empty(); rest = rest.subspan(ts_packet_size)) {
      if (is_table(rest)) continue;
      while (is_table(original->bytes)) ++original;
      ASSERT_TRUE(std::ranges::equal(rest.first(ts_packet_size), original->bytes));
      ASSERT_LE(payload.due - (began + original->due), LiveCutter::max_wait + 1ms);
      ++original;
    }
  }
  EXPECT_EQ(original, source.end());
}

TEST_F(LiveCutterTest, StartsAtTheFirstKeyframe) {
  feed(make_stream({}), 30);
  expect_joinable(out);
  EXPECT_EQ(track_of(out, 0).size(), 50U);
}

TEST_F(LiveCutterTest, FillsPayloadsFromASlowSourceOfSinglePackets) {
  Payloads source = make_stream({});
  for (std::size_t i = 0; i < source.size(); ++i) source[i].due = 3760us * i;  // 400 kbit/s
  feed(source);
  const auto is_short = [](const Payload& payload) {
    return payload.bytes.size() < protocol::max_payload_size;
  };
  EXPECT_LE(std::ranges::count_if(out, is_short), std::ranges::count_if(out, &Payload::random_access));
}

TEST_F(LiveCutterTest, RepeatsParameterSetsThatTheSourceSendsOnce) {
  feed(make_stream({.repeats_parameters = false}));
  expect_joinable(out);
  const std::vector<Pes> pictures = track_of(out, 0);
  ASSERT_EQ(pictures.size(), 75U);
  EXPECT_EQ(pictures[50].body, h264_picture(true, 3000, true));
}

TEST_F(LiveCutterTest, FindsPacketsInBytesCutAnywhere) {
  ByteString bytes{1, sync_byte, 3};
  append(bytes, joined(make_stream({})));
  for (ByteView rest = bytes; !rest.empty(); now += 20ms) {
    const std::size_t size = std::min<std::size_t>(rest.size(), 1472);
    cutter.add(rest.first(size), now);
    rest = rest.subspan(size);
  }
  cutter.tick(now);
  pass_time_until(now + LiveCutter::max_wait);
  expect_joinable(out);
  EXPECT_EQ(track_of(out, 0).size(), 75U);
}

TEST_F(LiveCutterTest, AClockThatRestartsOrJumpsRunsOn) {
  for (const Duration start : {Duration(1s), Duration(1s), Duration(20h), Duration(3h)}) {
    feed(make_stream({.start = start}));
    pass_time_until(now + 700ms);
  }
  expect_joinable(out);
  expect_clock_runs_on(800ms);
  EXPECT_EQ(track_of(out, 0).size(), 300U);
  EXPECT_EQ(track_of(out, 0).back().pts, track_of(out, 1).back().pts);
}

TEST_F(LiveCutterTest, AWrapIsNoJump) {
  const Payloads source = make_stream({.start = std::chrono::round<Duration>(clock_cycle) - 1500ms});
  feed(source);
  EXPECT_EQ(pcrs_of(joined(out)), pcrs_of(joined(source)));
  EXPECT_EQ(track_of(out, 0).size(), 75U);
}

TEST(LiveClock, FollowsTwoWholeCycles) {
  LiveClock clock;
  const Duration cycle = std::chrono::round<Duration>(clock_cycle);
  Duration time = 0s;
  for (; time < 2 * cycle + 1min; time += 1s) ASSERT_FALSE(clock.add((time + 5h) % cycle, time));
  EXPECT_LT(std::chrono::abs(clock.elapsed() - (time - 1s)), 1ms);
}

TEST_F(LiveCutterTest, ASourceThatReturnsWithOtherTracksGetsANewTableVersion) {
  feed(make_stream({.sound = false}));
  cutter.restart();
  feed(make_stream({}));
  expect_joinable(out);
  ProgramFollower program;
  const ByteString stream = joined(out);
  PacketFinder().add(stream, [&](ByteView packet) { program.add(parse_ts_packet(packet)); });
  EXPECT_NE(section_version(program.pmt()), section_version(make_pmt({{Codec::h264}})));
  EXPECT_EQ(track_of(out, 1).size(), 75U);
}

TEST_F(LiveCutterTest, NamesATrackThatIsListedAndDoesNotArrive) {
  Payloads source = make_stream({.length = 7s});
  feed(source);
  EXPECT_THAT(cutter.lacks(5s), testing::IsEmpty());
  std::erase_if(source,
                [](const Payload& packet) { return parse_ts_packet(packet.bytes).pid == track_pid(1); });
  feed(source);
  EXPECT_THAT(cutter.lacks(5s), testing::ElementsAre("its sound on PID 257 is not arriving"));
}

TEST_F(LiveCutterTest, RepeatsTablesThatTheSourceSendsOnce) {
  Payloads source = make_stream({});
  const auto is_table = [](const Payload& packet) {
    const Pid pid = parse_ts_packet(packet.bytes).pid;
    return packet.due > 0s && (pid == pat_pid || pid == own_program.pmt_pid);
  };
  std::erase_if(source, is_table);
  feed(source);
  Duration last = out.front().due;
  for (const Payload& payload : out) {
    ASSERT_LE(payload.due - last, 500ms);
    for (std::size_t at = 0; at < payload.bytes.size(); at += ts_packet_size) {
      if (parse_ts_packet(ByteView(payload.bytes).subspan(at, ts_packet_size)).pid == pat_pid)
        last = payload.due;
    }
  }
}

TEST_F(LiveCutterTest, SoundAloneCanBeJoinedEverySecond) {
  feed(make_stream({.length = 5s, .video = false}));
  expect_joinable(out);
  EXPECT_EQ(std::ranges::count_if(out, &Payload::random_access), 5);
}

TEST_F(LiveCutterTest, TakesRemuxedFramesWithAllTracksInTheFirstTable) {
  LiveMuxer muxer([&](ByteView packet) { cutter.add(packet, now); }, [&] { cutter.restart(); });
  for (int n = 0; n < 75; ++n) {
    const bool key = n % 25 == 0;
    muxer.add({Codec::h264}, {7, n * 40ms, {}, 40ms, key, h264_picture(key, 400, key)}, now);
    if (n >= 5) muxer.add({Codec::aac}, {3, n * 40ms, {}, 40ms, true, ByteString(100)}, now);
    pass_time_until(now + 40ms);
  }
  pass_time_until(now + LiveCutter::max_wait);
  expect_joinable(out);
  expect_clock_runs_on(100ms);
  EXPECT_EQ(track_of(out, 0).size(), 75U);
  EXPECT_EQ(track_of(out, 1).size(), 70U);
}

}  // namespace
}  // namespace dmcast::ts
