#include <algorithm>
#include <array>
#include <boost/locale/utf.hpp>
#include <iterator>

#include "config/text.hpp"

namespace dmcast::config {
namespace {

namespace utf = boost::locale::utf;

template <typename Unit>
std::string wide_to_utf8(std::string_view bytes, bool big_endian) {
  std::basic_string<Unit> units;
  for (; bytes.size() >= sizeof(Unit); bytes.remove_prefix(sizeof(Unit))) {
    std::uint32_t unit = 0;
    for (std::size_t i = 0; i < sizeof(Unit); ++i) {
      unit = unit << 8 | static_cast<unsigned char>(bytes[big_endian ? i : sizeof(Unit) - 1 - i]);
    }
    units += static_cast<Unit>(unit);
  }
  std::string text;
  for (auto next = units.begin(); next != units.end();) {
    const utf::code_point point = utf::utf_traits<Unit>::decode(next, units.end());
    if (utf::is_valid_codepoint(point)) {
      utf::utf_traits<char>::encode(point, std::back_inserter(text));
    } else {
      text += '\xff';  // not UTF-8 either, so it is refused outside a comment
    }
  }
  return text;
}

/// A wide encoding shows in its byte-order mark, or in the zero bytes of a first character that is ASCII.
std::string any_to_utf8(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.size() < 4) return std::string(bytes);
  if (bytes.starts_with("\0\0"sv)) return wide_to_utf8<char32_t>(bytes, true);
  if (bytes.substr(2, 2) == "\0\0"sv) return wide_to_utf8<char32_t>(bytes, false);
  if (bytes.starts_with("\xfe\xff") || bytes[0] == 0) return wide_to_utf8<char16_t>(bytes, true);
  if (bytes.starts_with("\xff\xfe") || bytes[1] == 0) return wide_to_utf8<char16_t>(bytes, false);
  return std::string(bytes);
}

}  // namespace

bool is_utf8(std::string_view text) {
  for (auto next = text.begin(); next != text.end();) {
    if (!utf::is_valid_codepoint(utf::utf_traits<char>::decode(next, text.end()))) return false;
  }
  return true;
}

std::string decode_text(std::string_view bytes) {
  std::string text = any_to_utf8(bytes);
  while (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
  if (text.ends_with('\x1a')) text.pop_back();  // the end-of-file mark of DOS
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
  return text;
}

}  // namespace dmcast::config
