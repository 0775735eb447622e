#include "server/catalog/library/clip_names.hpp"

#include <gmock/gmock.h>

namespace dmcast::server::catalog::library {
namespace {

using testing::ElementsAre;

std::vector<std::string> changes_of(ClipNames& names) {
  std::vector<std::string> lines;
  for (const auto& [name, file] : names.take_changes())
    lines.push_back(name + "=" + (file ? file->path : ""));
  return lines;
}

TEST(ClipNames, ANameIsThePathWithoutItsExtensionAndAlwaysUtf8) {
  ClipNames names;
  for (const char* path : {"Ça/Am\xe9lie.avi", "Dr. No/Dr. No.mkv", "two\nlines.mp4"}) names.add({0, path});
  EXPECT_THAT(changes_of(names), ElementsAre("Dr. No/Dr. No=Dr. No/Dr. No.mkv", "two lines=two\nlines.mp4",
                                             "Ça/Amélie=Ça/Am\xe9lie.avi"));
}

TEST(ClipNames, RivalsGetTheirExtensionAndOnlyWhatChangesIsTold) {
  ClipNames names;
  for (const FileId& file : {FileId{1, "A.mp4"}, {0, "A.mp4"}, {0, "A.mkv"}, {0, "B.mkv"}}) names.add(file);
  EXPECT_THAT(changes_of(names), ElementsAre("A=A.mkv", "A (mp4 2)=A.mp4", "A (mp4)=A.mp4", "B=B.mkv"));
  names.remove({1, "A.mp4"});
  EXPECT_THAT(changes_of(names), ElementsAre("A (mp4 2)="));
  names.add({0, "A (mp4).avi"});
  EXPECT_THAT(changes_of(names), ElementsAre("A (mp4 2)=A.mp4", "A (mp4)=A (mp4).avi"));
  names.set_reserved("B", true);
  EXPECT_THAT(changes_of(names), ElementsAre("B=", "B (mkv)=B.mkv"));
  names.set_reserved("B", false);
  EXPECT_THAT(changes_of(names), ElementsAre("B=B.mkv", "B (mkv)="));
}

}  // namespace
}  // namespace dmcast::server::catalog::library
