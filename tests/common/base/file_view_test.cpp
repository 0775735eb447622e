#include "common/base/file_view.hpp"

#include <random>

#include "common/base/crypto.hpp"
#include "common/base/files.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::test {
namespace {

TEST(FileView, ReadsAnyRangeWithZerosPastTheEnd) {
  std::mt19937 random(1);
  std::string bytes(1'200'001, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random());
  const TemporaryFolder folder;
  write_atomically(folder / "file", bytes);
  FileView file = FileView::open(folder / "file");
  bytes.resize(1'400'000);
  for (int i = 0; i < 3000; ++i) {
    const std::size_t offset = random() % 1'300'000;
    const std::size_t count = random() % 9000;
    ASSERT_TRUE(as_text(file.at(offset, count)) == bytes.substr(offset, count)) << offset << '+' << count;
  }
  EXPECT_THAT(file.at(~std::uint64_t{0}, 2), testing::ElementsAre(0, 0));
}

TEST(FileView, NamesAFileThatShrinks) {
  const TemporaryFolder folder;
  write_atomically(folder / "file", "twelve bytes");
  FileView file = FileView::open(folder / "file");
  std::filesystem::resize_file(folder / "file", 3);
  EXPECT_EQ(error_of([&] { file.at(0, 12); }), "it became shorter while it was being read");
}

}  // namespace
}  // namespace dmcast::test
