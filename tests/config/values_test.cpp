#include "config/values.hpp"

#include "tests/support/checks.hpp"

namespace dmcast::config {
namespace {

using testing::HasSubstr;

template <typename Parser>
void expect_refusals(Parser parse, std::initializer_list<std::pair<const char*, const char*>> cases) {
  for (const auto& one : cases) {
    EXPECT_THAT(test::error_of([&] { parse(one.first); }), HasSubstr(one.second)) << one.first;
  }
}

TEST(Values, DurationsAsPeopleTypeThem) {
  for (const char* text : {"120", "2min", "2 min", "2m", "2 Minutes", "00:02:00", "0:2:0", "1m60s",
                           "120000ms", "+120s", "1.2e2", "2\u00a0min", " 2min ", "0120"}) {
    EXPECT_EQ(parse_duration(text), 2min) << text;
  }
  EXPECT_EQ(parse_duration("1h30m"), 90min);
  EXPECT_EQ(parse_duration("1 h 30 min 2.5 s"), 90min + 2500ms);
  EXPECT_EQ(parse_duration("1680.199s"), 1'680'199ms);
  EXPECT_EQ(parse_duration(".5"), 500ms);
}

TEST(Values, DoubtfulDurationsAreRefused) {
  expect_refusals(parse_duration, {{"-2min", "negative"},
                                   {"1,5min", "comma"},
                                   {"02:00", "write all three"},
                                   {"00:61:00", "not a duration"},
                                   {"1h30", "not a duration"},
                                   {"30m1h", "not a duration"},
                                   {"0x10", "not a duration"},
                                   {"nan", "not a duration"},
                                   {".inf", "not a duration"},
                                   {"", "not a duration"},
                                   {"1e30", "ten years"}});
}

TEST(Values, WhatIsPrintedCanBeTyped) {
  for (const Duration duration : std::initializer_list<Duration>{0s, 250us, 200ms, 90s, 26h + 1500ms}) {
    EXPECT_EQ(parse_duration(dmcast::to_string(duration)), duration);
  }
  EXPECT_EQ(parse_size(dmcast::to_string(Bytes{3 << 19})), Bytes{3 << 19});
  EXPECT_EQ(parse_bit_rate(dmcast::to_string(BitRate{2'500'000})), BitRate{2'500'000});
}

TEST(Values, Bandwidths) {
  EXPECT_EQ(parse_bandwidth("010"), Bandwidth(Streams{10}));
  EXPECT_EQ(parse_bandwidth("2 streams"), Bandwidth(Streams{2}));
  for (const char* text : {"40Mbit/s", "40 Mbps", "40mbps", "40Mb/s", "40000 kbit/s", "5MB/s", "0.04Gbit"}) {
    EXPECT_EQ(parse_bandwidth(text), Bandwidth(BitRate{40'000'000})) << text;
  }
  expect_refusals(
      parse_bandwidth,
      {{"2.5", "whole number"}, {"40M", "40Mbit/s"}, {"40MB", "bit rate"}, {"1e99", "too large"}});
}

TEST(Values, MemoryIsTimeOrSizeButNeverAGuess) {
  EXPECT_EQ(parse_memory("9min"), Memory(9min));
  EXPECT_EQ(parse_memory("9m"), Memory(9min));
  EXPECT_EQ(parse_memory("0"), Memory(0s));
  EXPECT_EQ(parse_memory("512 MB"), Memory(Bytes{512'000'000}));
  EXPECT_EQ(parse_memory("2GiB"), Memory(Bytes{std::int64_t{2} << 30}));
  expect_refusals(
      parse_memory,
      {{"9", "write 9min or 9MB"}, {"512M", "write 512min or 512MB"}, {"512m", "512MB"}, {"2G", "2GiB"}});
}

TEST(Values, Dates) {
  const WallTime evening{1'896'112'800s};
  for (const char* text : {"2030-01-31T18:00:00Z", "2030-01-31t18:00:00z", "2030-01-31 19:30:00+01:30",
                           "2030-01-31T13:00-0500"}) {
    EXPECT_EQ(parse_start(text), Start(evening)) << text;
  }
  EXPECT_EQ(parse_start("2030-01-31T18:00:00.25Z"), Start(evening + 250ms));
  expect_refusals(parse_start, {{"2030-01-31T18:00:00", "no time zone"},
                                {"2030-02-30T18:00:00Z", "not a date"},
                                {"2030-01-31", "not a date"},
                                {"1970-01-01 01:00+01:10", "years"},
                                {"2200-12-31T23:59:60Z", "years"},
                                {"9999-01-31T18:00:00Z", "years"}});
}

TEST(Values, Addresses) {
  EXPECT_EQ(parse_host_port("core.example:7410"), (HostPort{"core.example", 7410}));
  EXPECT_EQ(parse_host_port("[::1]:0"), (HostPort{"::1", 0}));
  EXPECT_EQ(to_string(parse_push("RTP://[::1]:5004/")), "rtp://[::1]:5004");
  EXPECT_EQ(to_string(parse_push("udp://@239.0.0.1:5006")), "udp://239.0.0.1:5006");
  expect_refusals(parse_host_port, {{"core", "no port"},
                                    {"::1:7410", "brackets"},
                                    {"core:70000", "65535"},
                                    {"10.0.0.256:1", "not a host"},
                                    {":7410", "not a host"}});
  expect_refusals(parse_push, {{"http://a:1", "rtp://HOST:PORT"}, {"rtp://a:0", "port 0"}});
}

TEST(Values, AnIdIsAPlainFileName) {
  EXPECT_EQ(parse_request_id("Hörsaal 2.b"), "Hörsaal 2.b");
  expect_refusals(parse_request_id, {{"../x", "cannot name"},
                                     {"a/b", "cannot name"},
                                     {"-rf", "cannot name"},
                                     {"a\nb", "cannot name"},
                                     {"", "1 to 200"}});
}

}  // namespace
}  // namespace dmcast::config
