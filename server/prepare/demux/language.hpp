#pragma once

#include <string>
#include <string_view>

namespace dmcast::server::prepare::demux {

/// The three letters of ISO 639-2 for a tag such as "fr", "pt-BR" or "ger". Empty if it names no language.
std::string language_code(std::string_view tag);
/// The shortest form of RFC 5646 for such a tag, as "fr" for "fre" and "pt-BR" for "por_br". Empty likewise.
std::string language_tag(std::string_view tag);

/// The same for a word in a file's name, which may also be an English name. It must be a known language.
std::string language_named(std::string_view word);

}  // namespace dmcast::server::prepare::demux
