#pragma once

#include <string>
#include <vector>

namespace dmcast {

/// Rows as aligned columns of text, two spaces apart. The first row is the heading.
std::string format_table(const std::vector<std::vector<std::string>>& rows);

}  // namespace dmcast
