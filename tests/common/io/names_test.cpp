#include <gtest/gtest.h>

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "common/base/url.hpp"
#include "common/io/rate_limit.hpp"

namespace dmcast::io {
namespace {

IpAddress ip(const char* text) {
  return IpAddress::parse(text).value();
}

TEST(Url, IsTakenApart) {
  const Url url = Url::parse("RTSP://[::1]:8554/a%2Fb%20c%?delay=30s&x=%26#rest");
  EXPECT_EQ(std::tuple(url.scheme, url.host, url.port, url.path), std::tuple("rtsp", "::1", 8554, "/a/b c%"));
  EXPECT_EQ(url.parameter("delay") + url.parameter("x") + url.parameter("y"), "30s&");
  EXPECT_EQ(Url::parse("http://host").target, "/");
  for (const char* bad : {"host:80", "http://", "http://host:99999/"})
    EXPECT_THROW(Url::parse(bad), BadInput) << bad;
}

TEST(Url, AnyNameSurvivesEncoding) {
  const std::string name = "<img src=x> 講義/?&%41\n";
  EXPECT_EQ(Url::parse("/" + percent_encode(name)).path, "/" + name);
}

TEST(Address, BothFamiliesPrintAsTheyParse) {
  for (const char* text : {"192.0.2.1:7410", "[2001:db8::1]:0"}) {
    const Endpoint endpoint = Endpoint::parse(text);
    EXPECT_EQ(to_string(endpoint), text);
    EXPECT_EQ(SocketAddress(endpoint, AF_INET).endpoint(), endpoint);
    EXPECT_EQ(SocketAddress(endpoint, AF_INET6).endpoint(), endpoint);
  }
  EXPECT_TRUE(Endpoint::resolve("localhost", 1).ip.is_loopback());
}

TEST(Address, ANetworkHoldsExactlyItsRange) {
  EXPECT_TRUE(IpNetwork("192.0.2.128/25").contains(ip("::ffff:192.0.2.200")));
  EXPECT_FALSE(IpNetwork("192.0.2.128/25").contains(ip("192.0.2.127")));
  EXPECT_FALSE(IpNetwork("0.0.0.0/0").contains(ip("2001:db8::1")));
  EXPECT_TRUE(IpNetwork("2001:db8::/32").contains(ip("2001:db8:ffff::1")));
  EXPECT_FALSE(IpNetwork("192.0.2.1").contains(ip("192.0.2.0")));
  for (const char* bad : {"192.0.2.0/33", "192.0.2.0/", "campus"})
    EXPECT_THROW(IpNetwork{bad}, BadInput) << bad;
}

TEST(RateLimit, AllowsTenSecondsWorthAtOnceThenTheRateToEachAddress) {
  RateLimit limit(5);
  const auto granted = [&](const char* address, Duration now) {
    int count = 0;
    while (limit.allows(ip(address), now)) ++count;
    return count;
  };
  EXPECT_EQ(granted("192.0.2.1", 100s), 50);
  EXPECT_EQ(granted("192.0.2.2", 100s), 50);
  EXPECT_EQ(granted("192.0.2.1", 102s), 10);
}

}  // namespace
}  // namespace dmcast::io
