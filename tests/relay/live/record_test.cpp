#include "relay/live/record.hpp"

#include <gmock/gmock.h>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"

namespace dmcast::relay::live {
namespace {

std::string small_record() {
  RecordWriter writer;
  writer.add({7, 5s, true, false, as_bytes("first")});
  writer.add({8, 6s, false, false, as_bytes("second")});
  return writer.bytes();
}

TEST(LiveRecord, GivesBackItsPacketsAndListsItsKeyframes) {
  const std::string bytes = small_record();
  const std::vector<protocol::Packet> packets = read_record(bytes);
  ASSERT_EQ(packets.size(), 2U);
  EXPECT_THAT(packets[0], testing::FieldsAre(7U, 5s, true, false, testing::SizeIs(5)));
  EXPECT_EQ(as_text(packets[1].payload), "second");
  EXPECT_THAT(RecordHeader::parse(bytes).keyframes, testing::ElementsAre(5s));
}

TEST(LiveRecord, AnyChangedOrMissingByteIsNoticed) {
  const std::string bytes = small_record();
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    std::string changed = bytes;
    changed[at] ^= 1;
    EXPECT_THROW(read_record(changed), BadInput) << at;
    EXPECT_THROW(read_record(bytes.substr(0, at)), BadInput) << at;
  }
}

TEST(LiveRecord, EndsAtAGapAndAfterTwoSeconds) {
  RecordWriter writer;
  writer.add({7, 5s, true, false, as_bytes("first")});
  EXPECT_TRUE(writer.takes({8, 6s}));
  EXPECT_FALSE(writer.takes({9, 6s}));
  EXPECT_FALSE(writer.takes({8, 7s}));
}

}  // namespace

}  // namespace dmcast::relay::live
