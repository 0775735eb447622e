#pragma once

#include <string>
#include <string_view>

namespace dmcast::server::describe {

/// Text in any common encoding, as UTF-8 with LF line ends. `language` is a tag of RFC 5646 or empty, and
/// settles what a few lines cannot. Bytes that make no sense are left out.
std::string to_utf8(std::string_view bytes, std::string_view language = "");

/// A file's name as it is if it is UTF-8, or else read as Windows-1252.
std::string name_to_utf8(std::string_view bytes);

}  // namespace dmcast::server::describe
