#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/base/text.hpp"

/// Small helpers for reading what people type.
namespace dmcast::config {

/// Without the blanks at either end, no-break spaces included.
std::string_view trimmed(std::string_view text);

/// `text` for a message: in quotes, on one line, and cut short if it is long.
std::string in_quotes(std::string_view text);

/// "; did you mean "x"?" if one of `known` is a slip of the hand away from `text`, or else nothing.
std::string suggestion(std::string_view text, const std::vector<std::string_view>& known);

bool is_utf8(std::string_view text);

/// A file's bytes as UTF-8 with LF line ends and no byte-order mark. UTF-16 and UTF-32 are converted.
/// Bytes of a legacy code page pass through, since they do no harm in a comment.
std::string decode_text(std::string_view bytes);

}  // namespace dmcast::config
