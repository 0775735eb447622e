#include "common/protocol/messages.hpp"

#include "common/base/files.hpp"
#include "common/protocol/secret.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::protocol {
namespace {

using testing::HasSubstr;

TEST(Messages, ANumberMustFitItsField) {
  const auto port = [](const std::string& text) {
    return std::get<Welcome>(decode(R"({"type": "welcome", "port": )" + text + "}")).port;
  };
  EXPECT_EQ(port("65535"), 65535);
  for (const char* text : {"65536", "-1", "1e99", "80.5", "true"}) EXPECT_THROW(port(text), BadInput) << text;
  EXPECT_THROW(decode(R"({"type": "ping", "sent": 18446744073709551615})"), BadInput);
  EXPECT_THROW(decode(R"({"type": "status", "receive_buffer": 1e99})"), BadInput);
}

TEST(Messages, AClipMustNotContradictItself) {
  const auto send = [](const std::vector<ClipProfile::Window>& windows, const std::vector<Duration>& points) {
    return decode(encode(ClipReport{.info = ClipInfo{{30ms, 3, 188, windows}, "", points}}));
  };
  EXPECT_NO_THROW(send({{5ms, 1}, {30ms, 3}}, {0s, 20ms}));
  EXPECT_THROW(send({{5ms, 1}, {30ms, 3}}, {0s, 30ms}), BadInput);
  EXPECT_THROW(send({{5ms, 1}, {30ms, 3}}, {-1ms}), BadInput);
  EXPECT_THROW(send({{5ms, 3}, {30ms, 1}}, {0s}), BadInput);
  EXPECT_THROW(send({{5ms, 1}}, {0s}), BadInput);
  EXPECT_THROW(send({{30ms, std::uint64_t{1} << 63}}, {0s}), BadInput);
}

TEST(Messages, AConfigurationComesBackAsItWent) {
  const Schedule course{"a\n\"b@1", ClusterTime(500'000h), 1s};
  const Assignment assignment{
      200ms,
      Endpoint::parse("[2001:db8::1]:7410"),
      std::vector{Endpoint::parse("192.0.2.1:1")},
      {{1, course, std::nullopt, 2s, 30, true}},
      {{2, course, 1s, 2s, "room", Endpoint::parse("239.0.0.1:5000"), Framing::bare, {5}}},
      {{"a", 3}}};
  const std::string text = encode(Configuration{.version = 9, .assignment = assignment});
  EXPECT_EQ(text.find('\n'), std::string::npos);
  EXPECT_EQ(std::get<Configuration>(decode(text)).assignment, assignment);
}

TEST(Messages, WhatALaterReleaseAddsIsIgnored) {
  EXPECT_TRUE(std::holds_alternative<Unknown>(decode(R"({"type": "novelty"})")));
  const auto hello =
      std::get<Hello>(decode(R"({"type": "hello", "protocol": 1, "name": "dorm", "colour": [1]})"));
  EXPECT_EQ(hello.name, "dorm");
  EXPECT_FALSE(hello.server);
}

TEST(Messages, AMalformedOneIsBadInput) {
  for (const char* text : {"", "[]", "{}", R"({"type": 1})", R"({"type": "ping", "sent": 1e300})",
                           R"({"type": "ping", "sent": 9000000000000000000})",
                           R"({"type": "ready", "media": "nowhere"})", R"({"type": "clip", "info": {}})"}) {
    EXPECT_THROW(decode(text), BadInput) << text;
  }
}

TEST(SignedLink, HoldsForOneClipByEitherProtocolUntilItExpires) {
  const std::string query = signed_query("secret", "/a b", 100s);
  const auto check = [&](const std::string& url, Duration now, const std::string& secret = "secret") {
    return check_signature(secret, Url::parse(url), ClusterTime(now));
  };
  EXPECT_EQ(check("rtsp://relay/a%20b?" + query, 99s), Signature::valid);
  EXPECT_EQ(check("/a%20b.ts?from=5s&" + query, 99s), Signature::valid);
  EXPECT_EQ(check("/a%20b?" + query, 100s), Signature::expired);
  EXPECT_EQ(check("/other?" + query, 99s), Signature::wrong);
  EXPECT_EQ(check("/a%20b?" + query + "&expires=200", 99s), Signature::wrong);
  EXPECT_EQ(check("/a%20b?" + query, 99s, "another"), Signature::wrong);
  EXPECT_EQ(check("/a%20b", 99s), Signature::missing);
}

TEST(Secret, AShortOneIsRefused) {
  const TemporaryFolder folder;
  write_atomically(folder / "secret", "password\n");
  EXPECT_THAT(test::error_of([&] { read_secret(folder / "secret"); }), HasSubstr("dmcast secret"));
}

}  // namespace
}  // namespace dmcast::protocol
