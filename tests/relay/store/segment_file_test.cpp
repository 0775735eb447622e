#include "relay/store/segment_file.hpp"

#include <gmock/gmock.h>

#include <fstream>

#include "common/base/crypto.hpp"
#include "common/base/files.hpp"
#include "relay/store/transfer.hpp"

namespace dmcast::relay::store {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::ThrowsMessage;

/// Three segments of two packets, each of which is filled with its number.
class SmallClip final : public protocol::PacketSource {
 public:
  SmallClip() {
    Digest all;
    for (std::uint8_t number = 0; number < 6; ++number) {
      payloads_.at(number).fill(number);
      all.add(payloads_.at(number));
    }
    digest = all.hex();
  }

  std::size_t read(protocol::PacketNumber first, std::span<protocol::Packet> out) const override {
    std::size_t count = 0;
    for (; count < out.size() && first + count < 6; ++count) out[count] = at_or_after(first + count).value();
    return count;
  }
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber number) const override {
    if (number >= 6) return std::nullopt;
    return protocol::Packet{number, 1s * static_cast<int>(number), number == 0, number == 5,
                            payloads_.at(number)};
  }
  std::optional<protocol::Packet> at_or_after(Duration position) const override {
    return at_or_after(
        static_cast<protocol::PacketNumber>(std::chrono::ceil<std::chrono::seconds>(position).count()));
  }

  const protocol::ClipIndex index{protocol::ts_packet_size, 6 * protocol::ts_packet_size, {0, 2, 4, 6}, {0s}};
  std::string digest;

 private:
  std::array<std::array<std::uint8_t, protocol::ts_packet_size>, 6> payloads_{};
};

class SegmentFiles : public testing::Test {
 protected:
  std::string body(protocol::SegmentNumber segment) const {
    return encode_segment(clip, clip.index, segment).value();
  }
  RecordPlace place(protocol::SegmentNumber segment) const {
    return {clip.digest, clip.index, encode_header(clip.digest, clip.index).size(), segment};
  }

  TemporaryFolder folder;
  SmallClip clip;
  fs::path path =
      write_clip(folder.path(), clip.digest, clip.index, [this](auto segment) { return body(segment); });
  std::string whole = read_file(path);
};

TEST_F(SegmentFiles, GiveBackEachPacketWithItsTime) {
  const SegmentFile file = SegmentFile::open(path);
  EXPECT_EQ(file.header.index, clip.index);
  const std::string last = place(2).read(path).value();
  const auto packets = decode_segment(last, file.header.index, 2);
  ASSERT_EQ(packets.size(), 2U);
  EXPECT_EQ(std::tuple(packets[1].number, packets[1].due, packets[1].last), std::tuple(5U, 5s, true));
  EXPECT_THAT(packets[1].payload, testing::Each(5));

  place(1).erase(path);
  EXPECT_THAT(SegmentFile::open(path).held, testing::ElementsAre(true, false, true));
}

/// After a power loss, any part of a file may be missing or wrong.
TEST_F(SegmentFiles, NeverGiveAWrongByteWhereverTheyAreDamagedOrCut) {
  int refused = 0;
  for (std::size_t at = 0; at < 2 * whole.size(); at += 3) {
    std::string damaged = whole.substr(0, at < whole.size() ? whole.size() : at - whole.size());
    if (at < whole.size()) damaged[at] = static_cast<char>(damaged[at] ^ 0x40);
    std::ofstream(path, std::ios::binary) << damaged;
    try {
      EXPECT_EQ(SegmentFile::open(path).header.index, clip.index) << at;
    } catch (const BadInput&) {
      ++refused;
    }
    for (protocol::SegmentNumber segment = 0; segment < 3; ++segment)
      EXPECT_EQ(place(segment).read(path).value_or(body(segment)), body(segment)) << at;
  }
  EXPECT_GT(refused, 0);
}

TEST_F(SegmentFiles, ARecordIsGoodOnlyForItsOwnClip) {
  const RecordPlace of_another(std::string(64, 'a'), clip.index,
                               encode_header(clip.digest, clip.index).size(), 0);
  EXPECT_EQ(of_another.read(path), std::nullopt);
}

TEST_F(SegmentFiles, AreImportedOnlyWithTheRightDigest) {
  fs::create_directory(folder / "disk");
  EXPECT_EQ(import_clip(path, folder / "disk"), Bytes{6 * 188});
  EXPECT_EQ(read_file(folder / "disk" / "incoming" / path.filename()), whole);

  fs::remove_all(folder / "disk" / "incoming");
  std::string forged = body(1);
  forged.back() = 'x';
  place(1).write(path, forged);
  EXPECT_THAT([&] { import_clip(path, folder / "disk"); }, ThrowsMessage<Failure>(HasSubstr("digest")));
  EXPECT_TRUE(fs::is_empty(folder / "disk" / "incoming"));
}

}  // namespace
}  // namespace dmcast::relay::store
