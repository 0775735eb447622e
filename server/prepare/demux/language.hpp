#pragma once

#include <string>
#include <string_view>

namespace dmcast::server::prepare::demux {

/// The three letters of ISO 639-2 for a tag such as "fr", "pt-BR" or "ger". Empty if it names no language.
std::string language_code(std::string_view tag);

}  // namespace dmcast::server::prepare::demux
