// What a relay's disk does with a file that sockets are sending from.

#include <sys/stat.h>

#include "relay/store/disk.hpp"
#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

class SentFile : public testing::Test {
 protected:
  SentFile() {
    simulator.run_as(program,
                     [this] { disk.emplace(loop.emplace(), folder.path(), relay::store::Disk::Handlers{}); });
    run_for(1s);
    for (protocol::SegmentNumber segment = 0; segment < clip.index.segments(); ++segment) save(segment);
  }

  void run_for(Duration time) { simulator.run_until(simulator.now() + time); }

  void save(protocol::SegmentNumber segment) {
    simulator.run_as(program, [&] {
      disk->save(clip, segment, relay::store::encode_segment(source, clip.index, segment).value(), 0);
    });
    cache.set_held(clip, segment, relay::store::on_disk, true);
    run_for(1s);
  }

  void erase(protocol::SegmentNumber segment) {
    cache.set_held(clip, segment, relay::store::on_disk, false);
    simulator.run_as(program, [&] { disk->erase(clip, segment); });
  }

  std::optional<io::FileRanges> locate_beginning() {
    const auto find = [&](relay::store::CheckedFile& file) { return file.bytes(clip.index, 0, 1000); };
    std::optional<io::FileRanges> ranges;
    simulator.run_as(program, [&] { ranges = disk->locate(clip, 0, 0, find); });
    return ranges;
  }

  /// As a socket has it while it sends.
  std::optional<io::FileRanges> send_beginning() {
    EXPECT_FALSE(locate_beginning()) << "it has to be checked first";
    run_for(1s);
    return locate_beginning();
  }

  /// The kernel's clock for files moves in steps.
  void touch_the_file() const {
    const auto changed_at = [this] {
      struct stat about {};
      EXPECT_EQ(::stat(path().c_str(), &about), 0);
      return std::pair(about.st_ctim.tv_sec, about.st_ctim.tv_nsec);
    };
    for (const auto before = changed_at(); changed_at() == before;)
      std::filesystem::permissions(path(), std::filesystem::perms::owner_all);
  }

  std::filesystem::path path() const { return folder / "clips" / (clip.digest + ".segments"); }
  bool has_beginning() const { return relay::store::SegmentFile::open(path()).held.at(0); }

  TemporaryFolder folder;
  Simulator simulator{1, {}};
  const ProgramPtr program = std::make_shared<Program>(Program{simulator.host("ship")});
  const MadeUpClip source{10s, 20ms};
  relay::store::SegmentCache cache;
  relay::store::CachedClip& clip = cache.add(source.info().digest, source.index().value());
  std::optional<io::Loop> loop;
  std::optional<relay::store::Disk> disk;
};

TEST_F(SentFile, KeepsAnErasedSegmentUntilLongAfterItsLastSocket) {
  auto sending = send_beginning();
  ASSERT_TRUE(sending);
  erase(0);
  run_for(1h);
  EXPECT_TRUE(has_beginning());
  sending.reset();
  run_for(9min);
  EXPECT_TRUE(has_beginning());
  run_for(2min);
  EXPECT_FALSE(has_beginning());
}

TEST_F(SentFile, KeepsItAlsoForASocketFromBeforeTheFileWasWrittenTo) {
  auto sending = send_beginning();
  ASSERT_TRUE(sending);
  touch_the_file();
  EXPECT_TRUE(send_beginning());
  erase(0);
  run_for(1h);
  EXPECT_TRUE(has_beginning());
  sending.reset();
  run_for(11min);
  EXPECT_FALSE(has_beginning());
}

TEST_F(SentFile, DoesNotEraseASegmentThatHasBeenSavedAgain) {
  ASSERT_TRUE(send_beginning());
  erase(0);
  save(0);
  run_for(1h);
  EXPECT_TRUE(has_beginning());
}

TEST_F(SentFile, IsCheckedAgainAfterTenMinutes) {
  ASSERT_TRUE(send_beginning());
  run_for(9min);
  EXPECT_TRUE(locate_beginning());
  run_for(2min);
  EXPECT_TRUE(send_beginning());
}

}  // namespace
}  // namespace dmcast::test
