#include "relay/viewers/http/byte_range.hpp"

#include <gtest/gtest.h>

namespace dmcast::relay::viewers::http {
namespace {

TEST(ByteRange, IsCutToWhatExists) {
  EXPECT_EQ(parse_byte_range("bytes=0-", 100), (ByteRange{0, 100}));
  EXPECT_EQ(parse_byte_range("Bytes= 10-19", 100), (ByteRange{10, 20}));
  EXPECT_EQ(parse_byte_range("bytes=90-99999999999999999999999", 100), (ByteRange{90, 100}));
  EXPECT_EQ(parse_byte_range("bytes=-10", 100), (ByteRange{90, 100}));
  EXPECT_EQ(parse_byte_range("bytes=-200", 100), (ByteRange{0, 100}));
  EXPECT_EQ(parse_byte_range("bytes=100-", 100), (ByteRange{100, 100}));
}

TEST(ByteRange, IsIgnoredIfMalformedOrOfSeveralParts) {
  for (const char* header :
       {"", "bytes=", "bytes=-", "bytes=9-1", "bytes=a-", "seconds=1-2", "bytes=0-1,5-6"})
    EXPECT_EQ(parse_byte_range(header, 100), std::nullopt) << header;
}

}  // namespace
}  // namespace dmcast::relay::viewers::http
