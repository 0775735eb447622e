#include "relay/viewers/hls/address.hpp"

#include <gtest/gtest.h>

#include "common/base/text.hpp"

namespace dmcast::relay::viewers::hls {
namespace {

TEST(HlsAddress, CarriesTheViewerAndAClipInAFolderUnderOneSignature) {
  const Address given{"v1", 99s, 1500ms, "Films/Heat"};
  const std::string path = "/" + given.folder("secret") + "all/3.ts";
  const Address read = Address::parse(percent_decode(path)).value();
  EXPECT_EQ(std::tie(read.viewer, read.key, read.track, read.file),
            std::tuple("v1", "Films/Heat", "all", "3.ts"));
  EXPECT_TRUE(read.is_signed_by("secret"));
  EXPECT_FALSE(read.is_signed_by("another"));

  Address later = read;
  later.expires += 1s;
  EXPECT_FALSE(later.is_signed_by("secret"));
  Address other = read;
  other.key = "Films/Ronin";
  EXPECT_FALSE(other.is_signed_by("secret"));
  EXPECT_TRUE(read.has_token_of(read));
  EXPECT_FALSE(read.has_token_of(later) || read.has_token_of(other) || given.has_token_of(given));
}

TEST(HlsAddress, AClipInAFolderNamedHlsIsNone) {
  EXPECT_FALSE(Address::parse("/hls/Show/Season 1/Extras/Pilot.m3u8"));
}

}  // namespace

}  // namespace dmcast::relay::viewers::hls
