#include "server/catalog/library/folder_scanner.hpp"

#include <gmock/gmock.h>

#include <fstream>

#include "common/base/files.hpp"

namespace dmcast::server::catalog::library {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

class Scanning : public testing::Test {
 protected:
  Scanning() {
    for (const char* path : {"a.mkv", "Films/b.MP4"}) write(path);
    scan();
    EXPECT_THAT(scan(), UnorderedElementsAre("+a.mkv", "+Films/b.MP4"));
  }

  void write(const std::string& path) const {
    fs::create_directories((root / path).parent_path());
    std::ofstream(root / path, std::ios::app) << "more";
  }

  /// "+" for a change, "-" for a removal, and "?" for what is out of reach.
  std::vector<std::string> scan(Duration after = FolderScanner::quiet_time) {
    const Changes changes = scanner.scan(now += after);
    std::vector<std::string> lines;
    for (const auto& [path, video] : changes.changed) lines.push_back("+" + path);
    for (const std::string& path : changes.removed) lines.push_back("-" + path);
    for (const auto& [path, why] : changes.unreachable) lines.push_back("?" + path);
    return lines;
  }

  TemporaryFolder folder;
  fs::path root = folder / "library";
  FolderScanner scanner{root, {}};
  Duration now{};
};

TEST_F(Scanning, TakesOnlyVideosAndFollowsNoLinkInCircles) {
  for (const char* path : {"notes.txt", "c.mkv.part", "._a.mkv", ".hidden/d.mkv", "@eaDir/e.mp4"})
    write(path);
  fs::create_directory_symlink(root, root / "Films/loop");
  fs::create_symlink(root / "a.mkv", root / "link.mkv");
  EXPECT_THAT(scan(), ElementsAre("+link.mkv"));
  EXPECT_THAT(scan(), IsEmpty());
}

TEST_F(Scanning, AFileWaitsWhileItGrowsOrIsOpenForWriting) {
  for (int round = 0; round < 3; ++round) {
    write("c.mkv");
    EXPECT_THAT(scan(1min), IsEmpty());
  }
  EXPECT_THAT(scan(FolderScanner::quiet_time / 2), IsEmpty());
  {
    const std::ofstream stalled(root / "c.mkv", std::ios::app);
    EXPECT_THAT(scan(1min), IsEmpty());
  }
  EXPECT_THAT(scan(), ElementsAre("+c.mkv"));
}

TEST_F(Scanning, ARenameNewSubtitlesAndARemovalCountAtOnce) {
  fs::rename(root / "a.mkv", root / "Films/c.mkv");
  EXPECT_THAT(scan(0s), ElementsAre("+Films/c.mkv", "-a.mkv"));
  write("Films/c.en.srt");
  EXPECT_THAT(scan(0s), ElementsAre("+Films/c.mkv"));
  fs::remove(root / "Films/b.MP4");
  EXPECT_THAT(scan(0s), ElementsAre("-Films/b.MP4"));
  fs::remove(root / "Films/c.mkv");
  EXPECT_THAT(scan(0s), ElementsAre("-Films/c.mkv"));
}

TEST_F(Scanning, AMountThatIsMissingOrEmptyRemovesNothing) {
  fs::rename(root, folder / "away");
  EXPECT_THAT(scan(), ElementsAre("?"));
  fs::create_directory(root);
  EXPECT_THAT(scan(), ElementsAre("?"));
  fs::rename(folder / "away", root);
  EXPECT_THAT(scan(), IsEmpty());
}

TEST_F(Scanning, NorDoesOneFurtherDownUntilItsFolderIsRemoved) {
  fs::rename(root / "Films", folder / "away");
  fs::create_directory(root / "Films");
  EXPECT_THAT(scan(), ElementsAre("?Films"));
  fs::remove(root / "Films");
  fs::create_directory_symlink(folder / "nowhere", root / "Films");
  EXPECT_THAT(scan(), ElementsAre("?Films"));
  fs::remove(root / "Films");
  EXPECT_THAT(scan(), ElementsAre("-Films/b.MP4"));
}

TEST_F(Scanning, AtTheStartItFindsWhatWentMeanwhile) {
  fs::create_directory(root / "Mount");
  scanner = FolderScanner(root, {"a.mkv", "old.mkv", "Mount/c.mkv"});
  EXPECT_THAT(scan(), testing::IsSupersetOf({"-old.mkv", "?Mount"}));
  EXPECT_THAT(scan(), testing::Not(testing::Contains(testing::StartsWith("-"))));
}

}  // namespace
}  // namespace dmcast::server::catalog::library
