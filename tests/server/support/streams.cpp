#include "tests/server/support/streams.hpp"

#include <gtest/gtest.h>

#include "common/ts/bits.hpp"
#include "common/ts/pes.hpp"
#include "common/ts/program.hpp"
#include "common/ts/video.hpp"

namespace dmcast::test {
namespace {

using namespace ts;

std::vector<TsPacket> packets_of(ByteView stream) {
  std::vector<TsPacket> packets;
  for (; stream.size() >= ts_packet_size; stream = stream.subspan(ts_packet_size)) {
    EXPECT_EQ(stream[0], sync_byte);
    packets.push_back(parse_ts_packet(stream.first(ts_packet_size)));
  }
  EXPECT_TRUE(stream.empty());
  return packets;
}

void expect_start(std::span<const TsPacket> packets) {
  ProgramFollower program;
  ASSERT_GE(packets.size(), 3U);
  ASSERT_EQ(program.add(packets[0]), ProgramFollower::Table::pat);
  ASSERT_EQ(program.add(packets[1]), ProgramFollower::Table::pmt);
  ASSERT_TRUE(packets[2].unit_start);
  if (program.video() == nullptr) return;

  ASSERT_EQ(packets[2].pid, program.video()->pid);
  ByteString pes;
  for (const TsPacket& packet : packets.subspan(2)) {
    if (packet.pid != packets[2].pid) continue;
    if (packet.unit_start && !pes.empty()) break;
    append(pes, packet.body);
  }
  VideoScanner scanner(video_codec_of(program.video()->type).value_or(Codec::h264));
  const std::size_t header_size = parse_pes_header(pes).value_or(PesHeader{}).size;
  EXPECT_TRUE(scanner.scan(ByteView(pes).subspan(header_size)).value_or(Picture{}).keyframe);
  EXPECT_FALSE(scanner.parameters().empty());
}

void expect_counters_run_on(const std::vector<TsPacket>& packets) {
  std::map<Pid, int> counters;
  for (const TsPacket& packet : packets) {
    const auto [last, first] = counters.emplace(packet.pid, packet.counter);
    if (first || packet.pid == null_pid) continue;
    ASSERT_EQ(packet.counter, (last->second + (packet.body.empty() ? 0 : 1)) % 16) << "on PID " << packet.pid;
    last->second = packet.counter;
  }
}

void expect_timely(const Payloads& payloads) {
  Duration pcr{};
  Duration tables_at{};
  std::map<Pid, Duration> decode_times;
  for (std::size_t i = 0; i < payloads.size(); ++i) {
    const Duration due = payloads[i].due;
    const Duration next_due = i + 1 < payloads.size() ? payloads[i + 1].due : forever;
    ASSERT_LE(due, next_due);
    if (std::ranges::count(packets_of(payloads[i].bytes), pat_pid, &TsPacket::pid) > 0) tables_at = due;
    ASSERT_TRUE(next_due == forever || next_due - tables_at <= 500ms) << "no tables before payload " << i;
    for (const TsPacket& packet : packets_of(payloads[i].bytes)) {
      if (packet.pcr) {
        ASSERT_LE(*packet.pcr - pcr, 100ms);
        pcr = *packet.pcr;
        ASSERT_TRUE(pcr >= due && pcr <= next_due) << "payload " << i << " is not due when its PCR says";
      }
      if (const auto header = parse_pes_header(packet.body); header && packet.unit_start) {
        const auto dts = std::chrono::round<Duration>(header->dts.value_or(header->pts.value_or(Ticks{})));
        ASSERT_GT(dts, decode_times[packet.pid]);
        ASSERT_GE(header->pts, header->dts);
        decode_times[packet.pid] = dts;
      }
      if (decode_times.contains(packet.pid) && !packet.body.empty()) {
        ASSERT_GE(decode_times[packet.pid] - due, 199ms) << "payload " << i << " comes too late";
      }
    }
  }
}

}  // namespace

ByteString joined(const Payloads& payloads) {
  ByteString bytes;
  for (const Payload& payload : payloads) append(bytes, payload.bytes);
  return bytes;
}

ByteString h264_parameters() {
  return {0, 0, 0, 1, 0x67, 0x42, 0x00, 0x1e, 0xab, 0x40, 0, 0, 0, 1, 0x68, 0xce, 0x38, 0x80};
}

ByteString h264_picture(bool keyframe, std::size_t size, bool with_parameters) {
  ByteString bytes{0, 0, 0, 1, 0x09, 0xf0};
  if (with_parameters) append(bytes, h264_parameters());
  put(bytes, 0, 0, 0, 1, keyframe ? 0x65 : 0x41, keyframe ? 0x88 : 0x9a);
  bytes.resize(bytes.size() + size, 0x55);
  return bytes;
}

Payloads make_stream(const MadeUpStream& shape) {
  Payloads payloads;
  std::vector<TrackFormat> tracks;
  if (shape.video) tracks.push_back({Codec::h264});
  if (shape.sound) tracks.push_back({Codec::aac});
  Muxer muxer(tracks, ts_packet_size, [&](ByteView bytes, Duration due, bool random_access) {
    payloads.push_back({{bytes.begin(), bytes.end()}, due - shape.start, random_access});
  });
  for (int n = 0; n * 40ms < shape.length; ++n) {
    const Duration time = shape.start + n * 40ms;
    const bool key = n % 25 == 0;
    Frame frame{.pts = time + 500ms, .dts = time + 500ms, .keyframe = key};
    frame.data = h264_picture(key, key ? 3000 : 500, key && (n == 0 || shape.repeats_parameters));
    if (shape.video) muxer.write(frame, {time, time + 20ms});
    frame = {
        tracks.size() - 1, frame.pts, frame.dts, 40ms, true, ByteString(300, static_cast<std::uint8_t>(n))};
    if (shape.sound) muxer.write(frame, {time + 20ms, time + 30ms});
  }
  return payloads;
}

std::vector<Pes> pes_packets_of(ByteView stream) {
  std::vector<Pes> all;
  std::map<Pid, std::size_t> open;
  for (const TsPacket& packet : packets_of(stream)) {
    if (const auto header = parse_pes_header(packet.body); header && packet.unit_start) {
      open[packet.pid] = all.size();
      all.push_back({packet.pid, header->pts.value_or(Ticks{})});
      append(all.back().body, packet.body.subspan(header->size));
    } else if (open.contains(packet.pid)) {
      append(all[open[packet.pid]].body, packet.body);
    }
  }
  return all;
}

std::vector<Duration> pcrs_of(ByteView stream) {
  std::vector<Duration> pcrs;
  for (const TsPacket& packet : packets_of(stream)) {
    if (packet.pcr) pcrs.push_back(*packet.pcr);
  }
  return pcrs;
}

void expect_joinable(const Payloads& payloads) {
  ASSERT_FALSE(payloads.empty());
  EXPECT_TRUE(payloads.front().random_access);
  const ByteString stream = joined(payloads);
  const std::vector<TsPacket> packets = packets_of(stream);
  std::size_t at = 0;
  for (const Payload& payload : payloads) {
    if (payload.random_access) expect_start(std::span(packets).subspan(at));
    at += payload.bytes.size() / ts_packet_size;
  }
  expect_counters_run_on(packets);
}

void expect_sound_clip(const Payloads& payloads) {
  expect_joinable(payloads);
  ASSERT_FALSE(payloads.empty());
  EXPECT_EQ(payloads.front().due, 0s);
  Duration last_start = -forever;
  for (const Payload& payload : payloads) {
    ASSERT_TRUE(payload.bytes.size() == payloads.front().bytes.size() || &payload == &payloads.back());
    if (!payload.random_access) continue;
    EXPECT_GE(payload.due - std::exchange(last_start, payload.due), 500ms);
  }
  expect_timely(payloads);
}

}  // namespace dmcast::test
