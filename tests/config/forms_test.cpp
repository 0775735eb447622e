#include "tests/config/describe.hpp"

// However a topology was saved or spelt, it loads exactly like the clean file.
namespace dmcast::config {
namespace {

constexpr std::u32string_view clean_file =
    UR"(# A comment.
version: 1
clips:
  película 🎬: {duration: 90min}
nodes:
  origin: {role: server}
  a:
    parent: origin
    bandwidth: 10
    memory: 512MB
  b: {parent: a, bandwidth: 40Mbit/s, memory: 512MB}
requests:
  - {at: b, clip: película 🎬, start: 2min}
)";

/// In units of one, two or four bytes.
std::string encoded(std::u32string_view text, int width, bool big_endian = false) {
  std::string bytes;
  const auto put = [&](std::uint32_t unit) {
    for (int i = 0; i < width; ++i) bytes += static_cast<char>(unit >> 8 * (big_endian ? width - 1 - i : i));
  };
  for (const std::uint32_t point : text) {
    if (point < 0x80 || width == 4 || (width == 2 && point < 0x10000)) {
      put(point);
    } else if (width == 2) {
      put(0xd7c0 + (point >> 10));
      put(0xdc00 + (point & 0x3ff));
    } else {
      int rest = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
      put((0xff80U >> rest) | point >> 6 * rest);
      while (rest-- > 0) put(0x80 | (point >> 6 * rest & 0x3f));
    }
  }
  return bytes;
}

std::string clean_with(std::string_view from, std::string_view to) {
  std::string text = encoded(clean_file, 1);
  EXPECT_NE(text.find(from), std::string::npos);
  for (auto i = text.find(from); i != std::string::npos; i = text.find(from, i + to.size())) {
    text.replace(i, from.size(), to);
  }
  return text;
}

void expect_like_clean(const std::string& text) {
  EXPECT_EQ(describe(parse(text)), describe(parse(encoded(clean_file, 1)))) << text;
}

TEST(Forms, EncodingsWithAndWithoutAByteOrderMark) {
  EXPECT_EQ(parse(encoded(clean_file, 1)).clips[0].name, "película 🎬");
  for (const int width : {1, 2, 4}) {
    for (const bool big_endian : {false, true}) {
      expect_like_clean(encoded(clean_file, width, big_endian));
      expect_like_clean(encoded(U"\ufeff", width, big_endian) + encoded(clean_file, width, big_endian));
    }
  }
}

TEST(Forms, LineEndsAndTrailingBlanks) {
  for (const char* end : {"\r\n", "\r", " \t\n", "\n\n", "\n\t\n", "\n\t# note\n"})
    expect_like_clean(clean_with("\n", end));
  expect_like_clean(encoded(clean_file, 1) + "\x1a");
}

TEST(Forms, LegacyCodePagesInComments) {
  expect_like_clean(clean_with("A comment.", "H\xf6rsaal \x80 \x85 caf\xe9"));         // Windows-1252
  expect_like_clean(clean_with("bandwidth: 10", "bandwidth: 10 # \x95\x5c\x8e\xa6"));  // Shift JIS
}

TEST(Forms, DirectivesAndDocumentMarks) {
  expect_like_clean("%YAML 1.1\n---\n" + encoded(clean_file, 1) + "...\n");
  expect_like_clean("---\n" + encoded(clean_file, 1) + "---\n");
}

TEST(Forms, Spellings) {
  expect_like_clean(clean_with("role: server", "Role: Server"));
  expect_like_clean(clean_with("nodes:", "NODES:"));
  expect_like_clean(clean_with("bandwidth: 10", "bandwidth: 010"));
  expect_like_clean(clean_with("bandwidth: 10", "bandwidth:\t\"10\""));
  expect_like_clean(clean_with("40Mbit/s", "40 Mbps"));
  expect_like_clean(clean_with("512MB", "512 MB"));
  expect_like_clean(clean_with("90min", "1h30m"));
  expect_like_clean(clean_with("start: 2min", "start: 00:02:00"));
}

TEST(Forms, AnchorsAndMergeKeys) {
  expect_like_clean(R"(
x-small: &small {memory: 512MB, bandwidth: 1}
x-wide: &wide {<<: *small, bandwidth: 40Mbit/s}
clips: {&film película 🎬: {duration: 90min}}
nodes:
  origin: {role: server}
  a: {Bandwidth: 10, <<: *small, parent: origin}
  b: {<<: [*wide, *small], parent: a}
requests: [{at: b, clip: *film , start: 2min}]
)");
}

TEST(Forms, JsonIndentedWithTabs) {
  expect_like_clean(
      "{\n\t\"clips\": {\"película 🎬\": {\"duration\": 5400}},\n"
      "\t\"nodes\": {\n\t\t\"origin\": {\"role\": \"server\"},\n"
      "\t\t\"a\": {\"parent\": \"origin\", \"bandwidth\": 10, \"memory\": \"512MB\"},\n"
      "\t\t\"b\": {\"parent\": \"a\", \"bandwidth\": \"40Mbit/s\", \"memory\": \"512MB\"}},\n"
      "\t\"requests\": [{\"at\":\"b\",\"clip\":\"película 🎬\",\"start\":120}]\n}");
}

}  // namespace
}  // namespace dmcast::config
