#pragma once

#include <string>

#include "common/base/error.hpp"

namespace dmcast::relay {

/// `dmcast-relay import`: takes the clips that the server has exported to a file or a folder into a relay's
/// store. One that is bad is named, and harms no other.
ExitStatus run_import(const std::string& source, const std::string& disk);

}  // namespace dmcast::relay
