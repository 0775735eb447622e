#include "server/describe/text_encoding.hpp"

#include <iconv.h>
#include <uchardet.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <optional>

#include "config/text.hpp"

namespace dmcast::server::describe {
namespace {

constexpr const char* western = "WINDOWS-1252";

/// The encodings that a language's subtitles come in, the commonest first.
struct UsualEncodings {
  std::string_view languages;
  std::string_view encodings;
};
constexpr std::array<UsualEncodings, 13> usual_encodings{{
    {"af ca da de en es eu fi fr ga gl id is it ms nb nl nn no pt sv", "WINDOWS-1252"},
    {"bs cs hr hu pl ro sk sl", "WINDOWS-1250 ISO-8859-2 ISO-8859-16"},
    {"sr", "WINDOWS-1250 WINDOWS-1251 ISO-8859-2"},
    {"be bg mk ru uk", "WINDOWS-1251 KOI8-R IBM866 ISO-8859-5"},
    {"el", "WINDOWS-1253 ISO-8859-7"},
    {"tr", "WINDOWS-1254"},
    {"he", "WINDOWS-1255"},
    {"ar fa ur", "WINDOWS-1256 ISO-8859-6"},
    {"et lt lv", "WINDOWS-1257"},
    {"th", "CP874"},
    {"ja", "CP932 EUC-JP"},
    {"ko", "CP949"},
    {"zh", "GB18030 BIG5"},
}};

bool has_word(std::string_view words, std::string_view word) {
  const auto all = split(words, ' ');
  return std::find(all.begin(), all.end(), word) != all.end();
}

/// Nothing if the system does not know the encoding.
std::optional<std::string> recode(std::string_view bytes, const std::string& encoding) {
  iconv_t opened = ::iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) return std::nullopt;
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, ::iconv_close);
  std::string text(4 * bytes.size() + 16, '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  while (::iconv(opened, &in, &in_left, &out, &out_left) == SIZE_MAX && errno == EILSEQ && in_left > 0) {
    ++in;
    --in_left;
  }
  ::iconv(opened, nullptr, nullptr, &out, &out_left);  // some hold a letter back, for an accent to follow
  text.resize(text.size() - out_left);
  return text;
}

/// The text without the bytes that are not UTF-8, and how many of the others are beyond ASCII.
std::pair<std::string, std::size_t> keep_utf8(std::string_view bytes) {
  std::string text;
  std::size_t beyond_ascii = 0;
  while (!bytes.empty()) {
    const auto first = static_cast<unsigned char>(bytes[0]);
    const std::string_view letter = bytes.substr(0, first < 0xc0   ? 1
                                                    : first < 0xe0 ? 2
                                                    : first < 0xf0 ? 3
                                                                   : 4);
    const bool sound = config::is_utf8(letter);
    if (sound) text += letter;
    if (sound && first >= 0x80) ++beyond_ascii;
    bytes.remove_prefix(sound ? letter.size() : 1);
  }
  return {text, beyond_ascii};
}

std::string detect_encoding(std::string_view bytes) {
  const std::unique_ptr<uchardet, void (*)(uchardet_t)> detector(::uchardet_new(), ::uchardet_delete);
  // Times, numbers and styles would only dilute the evidence.
  for (const std::string_view line : split(bytes, '\n')) {
    if (!config::is_utf8(line)) ::uchardet_handle_data(detector.get(), line.data(), line.size());
  }
  ::uchardet_data_end(detector.get());
  const std::string found = ::uchardet_get_charset(detector.get());
  // Each of these has all the letters of what was found, and the signs that Windows adds.
  if (found == "ISO-8859-1" || found == "ISO-8859-15" || found == "ASCII" || found == "UTF-8") return western;
  if (found == "ISO-8859-9") return "WINDOWS-1254";
  return found == "SHIFT_JIS" ? "CP932" : found == "EUC-KR" || found == "UHC" ? "CP949" : found;
}

std::string choose_encoding(std::string_view bytes, std::string_view language) {
  std::string found = detect_encoding(bytes);
  for (const UsualEncodings& usual : usual_encodings) {
    if (has_word(usual.languages, split_once(language, '-').first) && !has_word(usual.encodings, found))
      return std::string(split_once(usual.encodings, ' ').first);
  }
  return found.empty() ? western : found;
}

}  // namespace

std::string to_utf8(std::string_view bytes, std::string_view language) {
  std::string text = config::decode_text(bytes);
  if (config::is_utf8(text)) return text;
  // Text in another encoding is hardly ever UTF-8 by chance, so this is UTF-8 with a few bad bytes.
  auto [kept, beyond_ascii] = keep_utf8(text);
  if (beyond_ascii > 2 * (text.size() - kept.size()) || bytes.starts_with("\xff\xfe") ||
      bytes.starts_with("\xfe\xff"))
    return std::move(kept);
  auto recoded = recode(text, choose_encoding(text, language));
  return keep_utf8(recoded ? *recoded : recode(text, western).value_or(kept)).first;
}

std::string name_to_utf8(std::string_view bytes) {
  return config::is_utf8(bytes) ? std::string(bytes)
                                : recode(bytes, western).value_or(keep_utf8(bytes).first);
}

}  // namespace dmcast::server::describe
