#include <gmock/gmock.h>

#include <random>

#include "server/ts/framing.hpp"
#include "server/ts/live_cutter.hpp"
#include "server/ts/ps_splitter.hpp"
#include "tests/server/support/streams.hpp"

namespace dmcast::server::ts {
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

TEST(TsSplitter, KeepsWhatCameBeforeTheTablesAndIgnoresRepeats) {
  Payloads packets = make_stream({});
  const std::size_t whole = pes_packets_of(joined(packets)).size();
  packets.erase(packets.begin(), packets.begin() + 2);
  packets.insert(packets.begin() + 1, packets.front());
  const std::vector<Pes> found = pes_packets_of(joined(packets));
  ASSERT_EQ(found.size(), whole);
  EXPECT_EQ(found.front().body, h264_picture(true, 3000, true));
}

TEST(Framing, HeAacIsDescribedByItsCore) {
  const RawAac aac = RawAac::parse(ByteString{0x2b, 0x11, 0x88, 0x00}).value_or(RawAac{});  // 24 kHz doubled
  EXPECT_EQ(aac.to_adts(ByteString{9}), (ByteString{0xff, 0xf1, 0x58, 0x80, 0x01, 0x1f, 0xfc, 9}));
  EXPECT_FALSE(RawAac::parse(ByteString{0x11, 0x80})) << "a channel layout that ADTS cannot name";
}

TEST(Framing, OpusPacketsOfAnySizeAreReadBack) {
  for (const std::size_t size : {1U, 254U, 255U, 256U, 510U}) {
    const ByteString packet(size, 0xfc);
    const ByteString framed = frame_opus(packet);
    EXPECT_THAT(unframe_opus(framed), testing::ElementsAre(testing::ElementsAreArray(packet)));
    EXPECT_EQ(opus_length(packet), 20ms);
  }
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

    for (const Pes& pes : pes_packets_of(bytes)) {
      for (const Codec codec : {Codec::h264, Codec::h265, Codec::mpeg2_video, Codec::mpeg4_video}) {
        VideoScanner(codec).scan(pes.body);
        LengthPrefixed::parse(codec, pes.body).value_or(LengthPrefixed{}).to_start_codes(pes.body);
      }
    }
    PsSplitter program(
        {[](const auto&) {}, [](const auto&, const auto&, ByteView body) { EXPECT_FALSE(body.empty()); }});
    program.add(bytes);
    program.finish();
  }
}

}  // namespace
}  // namespace dmcast::server::ts
