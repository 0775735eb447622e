#include <fcntl.h>

#include "server/catalog/cache/entry_writer.hpp"
#include "server/catalog/cache/folder.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::server::catalog::cache {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

ts::ByteString small_entry(Duration second_due = 1ms) {
  const TemporaryFolder folder;
  const Descriptor file(::open((folder / "entry").c_str(), O_WRONLY | O_CREAT, 0600));
  EntryWriter writer(file.get(), folder.path(), 376);
  writer.add(ts::ByteString(376, 1), 0s, true);
  writer.add(ts::ByteString(376, 2), second_due, false);
  writer.add(ts::ByteString(188, 3), 2ms, false);
  writer.finish({.source = "film.mp4", .source_stamp = "stamp", .notes = {{true, "it is truncated"}}});
  const std::string text = read_file(folder / "entry");
  return {text.begin(), text.end()};
}

TEST(Entry, IsReadBack) {
  const ts::ByteString bytes = small_entry();
  const Entry entry = parse_entry(bytes);
  check_payloads(entry);
  EXPECT_EQ(entry.payloads.size(), 940U);
  EXPECT_EQ(entry.description.info.profile.packets, 3U);
  EXPECT_THAT(entry.description.notes, testing::ElementsAre(prepare::demux::Note{true, "it is truncated"}));
  EXPECT_EQ(record_at(entry.index, 2).due, 2ms);
}

TEST(Entry, AnyChangedByteOrCutIsFound) {
  const ts::ByteString bytes = small_entry();
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    ts::ByteString changed = bytes;
    changed[at] ^= 0x10;
    EXPECT_THROW(check_payloads(parse_entry(changed)), BadInput) << "byte " << at;
    EXPECT_THROW(parse_entry(protocol::ByteView(bytes).first(at)), BadInput) << "cut at " << at;
  }
}

TEST(Entry, DueTimesOutOfOrderAreRefusedEvenWithTheRightDigest) {
  const ts::ByteString bytes = small_entry(3ms);
  EXPECT_THAT(test::error_of([&] { parse_entry(bytes); }), HasSubstr("out of order"));
}

TEST(BlockWriter, AFullDiskIsNamed) {
  const Descriptor full(::open("/dev/full", O_WRONLY));
  prepare::BlockWriter writer(full.get(), "/the/cache", prepare::BlockWriter::small_blocks);
  writer.write(ts::ByteString(10));
  EXPECT_THAT(test::error_of<Failure>([&] { writer.flush(); }),
              HasSubstr("the disk that holds /the/cache is full"));
}

TEST(Draft, HasOneOwnerAndShowsOnlyWhenPublished) {
  const TemporaryFolder folder;
  const fs::path entry = entry_path(folder.path(), "film.mp4", 1316);
  {
    const std::optional<Draft> abandoned = Draft::try_begin(entry);
    EXPECT_TRUE(abandoned);
    EXPECT_FALSE(Draft::try_begin(entry));
  }
  EXPECT_TRUE(fs::is_empty(folder.path()));
  if (std::optional<Draft> draft = Draft::try_begin(entry)) {
    write_all(draft->fd(), "whole", "a draft");
    evict(folder.path(), Bytes{0}, {});
    EXPECT_FALSE(fs::exists(entry));
    draft->publish();
  }
  EXPECT_EQ(read_file(entry), "whole");
}

TEST(Evict, RemovesTheLongestUnusedAndLeftoversButNothingForeign) {
  const TemporaryFolder folder;
  const auto make = [&](const char* source, std::chrono::hours age) {
    fs::path path = entry_path(folder.path(), source, 1316);
    write_atomically(path, std::string(100, 'x'));
    fs::last_write_time(path, fs::file_time_type::clock::now() - age);
    return path;
  };
  const fs::path used = make("used", 9h), kept = make("kept", 8h), old = make("old", 7h),
                 recent = make("recent", 1h);
  const fs::path leftover = fs::path(old).replace_extension(".part");
  write_atomically(leftover, "half");
  write_atomically(folder / "holiday.clip", std::string(1000, 'x'));
  mark_used(used);

  evict(folder.path(), Bytes{300}, kept);
  const std::vector<fs::path> left(fs::directory_iterator(folder.path()), {});
  EXPECT_THAT(left, testing::UnorderedElementsAre(used, kept, recent, folder / "holiday.clip"));
}

}  // namespace
}  // namespace dmcast::server::catalog::cache
