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
  EXPECT_EQ(parse_live_url("udp://127.0.0.1:5000#camera").port, 5000);
  EXPECT_EQ(parse_live_url("http://host:/x.ts").host, "host");
  EXPECT_TRUE(parse_live_url("srt://host:9000?mode=Listener").listens());
  EXPECT_TRUE(parse_live_url("srt://:9000").listens());
  EXPECT_FALSE(parse_live_url("srt://encoder:9000?streamid=#!::r=a/b").listens());
}

TEST(LiveUrl, ThatCanNeverWorkIsRefusedWithoutRepeatingItsPassword) {
  for (const auto& [url, cause] :
       {std::pair{"me:secret@camera", "not a URL"},
        {"udp://127.0.0.1", "needs a port"},
        {"srt://127.0.0.1:70000", "at most 65535"},
        {"rtsp:///camera", "needs a host"},
        {"rtmp://me:secret@127.0.0.1/x", "cannot be rtmp://"},
        {"srt://:9000?mode=listener?passphrase=a-long-secret", "caller, listener or rendezvous"},
        {"srt://:9000?passphrase=secret", "10 to 79"}}) {
    EXPECT_THAT(test::error_of([text = url] { parse_live_url(text); }),
                AllOf(HasSubstr(cause), Not(HasSubstr("secret"))));
  }
}

}  // namespace
}  // namespace dmcast::config
