#include <gmock/gmock.h>

#include <random>

#include "common/protocol/clip_profile.hpp"
#include "common/ts/smoother.hpp"
#include "common/ts/timing.hpp"
#include "tests/server/support/streams.hpp"

namespace dmcast::ts {
namespace {

using namespace test;

/// One picture every `step`, sized by `size_of`, through the smoother and the muxer.
Payloads mux_pictures(int count, Duration step, const std::function<std::size_t(int)>& size_of,
                      std::size_t payload_size = protocol::max_payload_size) {
  Payloads payloads;
  Muxer muxer({{Codec::h264}}, payload_size, [&](ByteView bytes, Duration due, bool random_access) {
    payloads.push_back({{bytes.begin(), bytes.end()}, due, random_access});
  });
  Smoother smoother([&](const Frame& frame, Slot slot) { muxer.write(frame, slot); });
  for (int n = 0; n < count; ++n) {
    const Duration time = Smoother::max_lead + n * step;
    const bool key = n % 25 == 0;
    smoother.add({0, time, time, step, key, h264_picture(key, size_of(n), key)}, time);
  }
  smoother.finish();
  muxer.finish();
  return payloads;
}

std::uint64_t densest(const Payloads& payloads, Duration span) {
  protocol::ProfileBuilder profile;
  for (const Payload& payload : payloads) profile.add(payload.due);
  return profile.finish(protocol::max_payload_size).packets_within(span);
}

TEST(Muxer, KeepsItsPromisesForAnyFrameAndPayloadSize) {
  for (std::size_t packets = 1; packets <= 7; ++packets) {
    std::mt19937 random(packets);
    std::vector<std::size_t> sizes(120);
    for (std::size_t& size : sizes) size = random() % 40 == 0 ? random() % 90'000 : random() % 600;
    const auto size_of = [&](int n) { return sizes[static_cast<std::size_t>(n)]; };
    const Payloads payloads = mux_pictures(120, 40ms, size_of, packets * ts_packet_size);
    expect_sound_clip(payloads);

    const std::vector<Pes> pictures = pes_packets_of(joined(payloads));
    ASSERT_EQ(pictures.size(), sizes.size());
    for (std::size_t n = 0; n < sizes.size(); ++n) {
      EXPECT_EQ(pictures[n].body, h264_picture(n % 25 == 0, sizes[n], n % 25 == 0));
    }
  }
}

TEST(Muxer, SlidesGetPcrsAndTablesAtUnder80KilobitsASecond) {
  const Payloads payloads = mux_pictures(4, 5s, [](int) { return 2000; });
  expect_sound_clip(payloads);
  EXPECT_LT(joined(payloads).size(), 4 * 3000 + 15 * 10'000);
  Duration last_sdt{};
  for (const Payload& payload : payloads) {
    PacketFinder().add(payload.bytes, [&](ByteView packet) {
      if (parse_ts_packet(packet).pid == sdt_pid) last_sdt = payload.due;
    });
    ASSERT_LE(payload.due - last_sdt, 2s);
  }
}

TEST(Muxer, SoundAloneCanBeJoinedAboutEverySecond) {
  const Payloads payloads = make_stream({.length = 10s, .video = false});
  expect_joinable(payloads);
  EXPECT_THAT(std::ranges::count_if(payloads, &Payload::random_access), testing::AnyOf(10, 11));
}

TEST(Muxer, TimestampsWrapWithTheClock) {
  const Duration cycle = std::chrono::round<Duration>(clock_cycle);
  const std::vector<Pes> sound =
      pes_packets_of(joined(make_stream({.start = 2 * cycle - 1s, .video = false})));
  EXPECT_GT(sound.front().pts, sound.back().pts);
  EXPECT_EQ(clock_distance(sound.front().pts, sound.back().pts), 74 * 40ms);
}

TEST(Smoother, SpreadsAKeyframeOverItsWholeLead) {
  // Each keyframe is 100 payloads, which in one frame's time would all fall within 40 ms.
  const Payloads payloads = mux_pictures(100, 40ms, [](int n) { return n % 25 == 0 ? 128'000 : 100; });
  EXPECT_LE(densest(payloads, 40ms), 14U);
}

TEST(Smoother, AddsNoBurstAtEitherEnd) {
  const Payloads payloads = mux_pictures(100, 40ms, [](int) { return 12'800; });
  EXPECT_LE(densest(payloads, 200ms), 58U);  // ten payloads to a frame
}

TEST(Smoother, AQuietOpeningDoesNotBorrowFromALoudSequel) {
  const Payloads payloads = mux_pictures(200, 40ms, [](int n) { return n < 100 ? 1'280 : 12'800; });
  const auto early = std::ranges::count_if(payloads, [](const Payload& p) { return p.due < 4s; });
  EXPECT_LT(early, 130);
  EXPECT_GT(densest(payloads, 1s), 230U);
}

TEST(DecodeClock, RisesAndNeverPassesThePresentationTime) {
  const std::vector<Duration> shown{0ms, 160ms, 80ms, 40ms, 120ms, 2000ms, 200ms, 2040ms};
  ReorderMeter meter;
  for (const Duration pts : shown) meter.add(pts);
  ASSERT_EQ(meter.depth(), 2U);
  DecodeClock clock;
  std::vector<Duration> decoded;
  decoded.reserve(shown.size());
  for (const Duration pts : shown) decoded.push_back(clock.next(pts, meter.depth()));
  EXPECT_THAT(decoded, testing::ElementsAre(-80ms, -40ms, 0ms, 40ms, 80ms, 120ms, 160ms, 200ms));
}

TEST(DisplayClock, LearnsThatFilmRunsSlowerThanItsHeadersSay) {
  DisplayClock clock;
  EXPECT_EQ(clock.time_of(2, 10s, 32ms), 10s);
  EXPECT_EQ(clock.time_of(0, {}, 32ms), 10s - 64ms);
  clock.time_of(14, 10s + 12 * 40ms, 32ms);
  EXPECT_EQ(clock.time_of(17, {}, 32ms), 10s + 15 * 40ms);
}

TEST(Splicer, ClosesAJumpEitherWayWithTracksInStep) {
  for (const Duration resumes : {Duration(1s), Duration(9h)}) {
    Splicer splicer;
    Splicer::Track video;
    Splicer::Track sound;
    EXPECT_EQ(splicer.offset_for(video, 100s), 0s);
    EXPECT_EQ(splicer.offset_for(sound, 99900ms), 0s);
    const Duration offset = splicer.offset_for(video, resumes);
    EXPECT_EQ(resumes + offset, 100200ms);
    EXPECT_EQ(splicer.offset_for(sound, 99950ms), 0s) << "sound from before the jump, stored after it";
    EXPECT_EQ(splicer.offset_for(sound, resumes + 10ms), offset);
  }
}

TEST(Splicer, LeavesATrackThatPausesAlone) {
  Splicer splicer;
  Splicer::Track video;
  Splicer::Track sound;
  splicer.offset_for(sound, 0s);
  for (Duration time = 0s; time < 60s; time += 1s) splicer.offset_for(video, time);
  EXPECT_EQ(splicer.offset_for(sound, 59s), 0s);
}

}  // namespace
}  // namespace dmcast::ts
