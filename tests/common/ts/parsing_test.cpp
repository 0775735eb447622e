#include <gmock/gmock.h>

#include <random>
#include <set>

#include "common/ts/framing.hpp"
#include "common/ts/live_cutter.hpp"
#include "tests/server/support/streams.hpp"

namespace dmcast::ts {
namespace {

using namespace test;

TEST(Tables, ThePatHasTheStandardsChecksum) {
  EXPECT_EQ(make_pat(), (ByteString{0, 0xb0, 0x0d, 0, 1, 0xc1, 0, 0, 0, 1, 0xf0, 0, 0x2a, 0xb1, 0x04, 0xb2}));
}

TEST(Tables, APmtOfSeveralPacketsIsReadBack) {
  std::vector<TrackFormat> tracks(max_tracks, {Codec::opus, 2, "ger"});
  std::uint8_t counter = 0;
  const std::vector<TsBytes> packets = section_packets(make_pmt(tracks), own_program.pmt_pid, counter);
  ASSERT_GT(packets.size(), 2U);
  SectionReader reader;
  std::vector<ByteString> sections;
  for (const TsBytes& packet : packets) sections = reader.add(parse_ts_packet(packet));
  ASSERT_EQ(sections.size(), 1U);
  const ProgramMap map = parse_pmt(sections[0]).value_or(ProgramMap{});
  ASSERT_EQ(map.streams.size(), max_tracks);
  EXPECT_EQ(map.streams.back().descriptors.at(0x0a), (ByteString{'g', 'e', 'r', 0}));

  sections[0][20] ^= 1;
  EXPECT_FALSE(parse_pmt(sections[0]));
}

TEST(Tables, ClipsThatNeedOtherDecodersHaveOtherPmtVersions) {
  using enum Codec;
  std::set<unsigned> versions{0};  // that of the first release
  for (const Codec video : {h264, h265, mpeg2_video, mpeg4_video}) {
    EXPECT_TRUE(versions.insert(section_version(make_pmt({{video}}))).second);
    for (const Codec sound : {aac, aac_latm, mpeg_audio, ac3, opus})
      EXPECT_TRUE(versions.insert(section_version(make_pmt({{video}, {sound}}))).second);
  }
  for (const Codec sound : {aac, aac_latm, mpeg_audio, ac3, opus})
    EXPECT_TRUE(versions.insert(section_version(make_pmt({{sound}}))).second);
}

TEST(Tables, Ac3HasTheDescriptorsOfAtscAndDvb) {
  const ProgramMap map = parse_pmt(make_pmt({{Codec::ac3}})).value_or(ProgramMap{});
  EXPECT_THAT(map.streams.at(0).descriptors, testing::ElementsAre(testing::Key(0x05), testing::Key(0x6a)));
}

TEST(PacketFinder, TakesPacketsOfEachSize) {
  const Payloads packets = make_stream({.length = 200ms});
  for (const std::size_t extra : {0U, 4U, 16U}) {
    ByteString found;
    PacketFinder finder;
    for (Payload packet : packets) {
      packet.bytes.resize(ts_packet_size + extra);
      finder.add(packet.bytes, [&](ByteView bytes) { append(found, bytes); });
    }
    EXPECT_EQ(found, joined(packets)) << extra;
  }
}

TEST(Framing, HeAacIsDescribedByItsCore) {
  const RawAac aac = RawAac::parse(ByteString{0x2b, 0x11, 0x88, 0x00}).value_or(RawAac{});  // 24 kHz doubled
  EXPECT_EQ(aac.to_adts(ByteString{9}), (ByteString{0xff, 0xf1, 0x58, 0x80, 0x01, 0x1f, 0xfc, 9}));
  EXPECT_FALSE(RawAac::parse(ByteString{0x11, 0x80})) << "a channel layout that ADTS cannot name";
}

TEST(Framing, AnOpusPacketFollowsItsSize) {
  const ByteString packet(256, 0xfc);
  EXPECT_THAT(ByteView(frame_opus(packet)).first(5), testing::ElementsAre(0x7f, 0xe0, 0xff, 1, 0xfc));
  EXPECT_EQ(opus_length(packet), 20ms);
}

TEST(VideoScanner, ANewSequenceReplacesTheOldParameterSets) {
  VideoScanner scanner(Codec::h264);
  scanner.scan(h264_parameters());
  scanner.scan(ByteString{0, 0, 1, 0x68, 0x40, 0x80});  // a second PPS
  ByteString changed = h264_parameters();
  changed[7] = 0x28;
  scanner.scan(changed);
  EXPECT_EQ(scanner.parameters(), changed);
}

TEST(Parsers, DamagedStreamsYieldOnlyWholePackets) {
  const ByteString clean = joined(make_stream({.length = 1200ms, .repeats_parameters = false}));
  for (unsigned seed = 0; seed < 20; ++seed) {
    std::mt19937 random(seed);
    ByteString bytes = clean;
    for (int i = 0; i < 150; ++i) {
      const std::size_t packet = random() % (bytes.size() / ts_packet_size) * ts_packet_size;
      bytes[packet + random() % 40] = static_cast<std::uint8_t>(random());
    }
    Duration now = 0s;
    LiveCutter cutter(protocol::max_payload_size, [](ByteView payload, bool) {
      ASSERT_TRUE(payload.size() % ts_packet_size == 0 && payload.size() <= protocol::max_payload_size);
    });
    for (std::size_t at = 0; at + 100 <= bytes.size(); at += 100) cutter.add({&bytes[at], 100}, now += 5ms);

    ByteString resynced;
    PacketFinder().add(bytes, [&](ByteView packet) { append(resynced, packet); });
    for (const Pes& pes : pes_packets_of(resynced)) {
      for (const Codec codec : {Codec::h264, Codec::h265, Codec::mpeg2_video, Codec::mpeg4_video}) {
        VideoScanner(codec).scan(pes.body);
        LengthPrefixed::parse(codec, pes.body).value_or(LengthPrefixed{}).to_start_codes(pes.body);
      }
    }
  }
}

}  // namespace
}  // namespace dmcast::ts
