#include "config/live_url.hpp"

#include "tests/support/checks.hpp"

namespace dmcast::config {
namespace {

using testing::HasSubstr;

TEST(LiveUrl, IsTakenApart) {
  const LiveUrl camera = parse_live_url(" RTSP://me:p@ss:w@[::1]:8554/a?b=c%20d ");
  EXPECT_EQ(camera.text, "rtsp://me:p@ss:w@[::1]:8554/a?b=c%20d");
  EXPECT_EQ(camera.host, "::1");
  EXPECT_EQ(camera.port, 8554);
  EXPECT_EQ(camera.option("b"), "c d");
  EXPECT_FALSE(camera.listens());
  EXPECT_EQ(parse_live_url("udp://@239.1.1.1:5000").host, "239.1.1.1");
  EXPECT_EQ(parse_live_url("rtmp://host/live/key").request, "rtmp://host/live/key");
  EXPECT_EQ(parse_live_url("http://host:/x.ts").host, "host");
  EXPECT_TRUE(parse_live_url("srt://host:9000?mode=Listener").listens());
  EXPECT_TRUE(parse_live_url("srt://:9000").listens());
  EXPECT_FALSE(parse_live_url("srt://encoder:9000?streamid=#!::r=a/b").listens());
}

TEST(LiveUrl, APasswordMayHoldAnySign) {
  for (const auto& [typed, sent] : {std::pair{"p@ss:w", "p%40ss%3Aw"},
                                    {"12#3", "12%233"},
                                    {"a/b?c", "a%2Fb%3Fc"},
                                    {"p@ss/w", "p%40ss%2Fw"},
                                    {"p#s@w+?", "p%23s%40w%2B%3F"},
                                    {"100%", "100%25"},
                                    {"a%40b", "a%40b"},
                                    {"a|b=c +", "a%7Cb%3Dc%20%2B"}}) {
    const LiveUrl url = parse_live_url(std::string("rtspt://me:") + typed + "@192.0.2.1/a b");
    EXPECT_EQ(url.request, std::string("rtsp://me:") + sent + "@192.0.2.1/a%20b");
  }
  EXPECT_EQ(parse_live_url("http://nas:8080/@me/a.ts").host, "nas");
}

TEST(LiveUrl, NamesSendersHeadersAndAProgram) {
  const LiveUrl group = parse_live_url("udp://192.0.2.9@232.1.1.1:5000?program=2&sources=192.0.2.10");
  EXPECT_THAT(group.senders, testing::ElementsAre("192.0.2.9", "192.0.2.10"));
  EXPECT_EQ(group.program, 2);
  const LiveUrl site =
      parse_live_url(with_program(parse_live_url("http://host/a.ts?b=c|user-agent=My%20Box&Referer=d"), 7));
  EXPECT_EQ(site.request, "http://host/a.ts?b=c");
  EXPECT_EQ(site.headers, (LiveUrl::Options{{"User-Agent", "My Box"}, {"Referer", "d"}}));
  EXPECT_EQ(site.program, 7);
  EXPECT_FALSE(site.program_is_hint);
  EXPECT_EQ(parse_live_url(with_program(parse_live_url("srt://:9000?streamid=#!::r=a"), 3)).program, 3);
}

TEST(LiveUrl, ThatCanNeverWorkIsRefusedWithoutRepeatingItsPassword) {
  for (const auto& [url, cause] :
       {std::pair{"me:secret@camera", "not a URL"},
        {"udp://127.0.0.1", "needs a port"},
        {"srt://127.0.0.1:70000", "at most 65535"},
        {"rtsp:///camera", "needs a host"},
        {"ftp://me:secret@127.0.0.1/x", "cannot be ftp://"},
        {"udp://127.0.0.1:5000#secret", "has no effect"},
        {"udp://127.0.0.1:5000/secret", "has no path"},
        {"udp://127.0.0.1:5000?ifase=secret", "no option"},
        {"udp://me:secret@232.1.1.1:5000", "sender is an IP address"},
        {"udp://127.0.0.1:5000?program=secret", "a number from 1"},
        {"udp://127.0.0.1:5000|Cookie=secret", "cannot send the header"},
        {"http://host/a.ts|Cookie=secret%0d%0aHost: b", "control character"},
        {"srt://me:secret@host:9000", "no user or password"},
        {"srt://host:9000?pasphrase=a-long-secret", "no option"},
        {"srt://:9000?mode=listener?passphrase=a-long-secret", "caller, listener or rendezvous"},
        {"srt://:9000?passphrase=secret", "10 to 79"}}) {
    EXPECT_THAT(test::error_of([text = url] { parse_live_url(text); }),
                AllOf(HasSubstr(cause), Not(HasSubstr("secret"))));
  }
}

}  // namespace
}  // namespace dmcast::config
