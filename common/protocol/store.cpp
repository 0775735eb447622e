#include "common/protocol/store.hpp"

#include <fnmatch.h>

namespace dmcast::protocol {

bool hold_matches(const std::string& pattern, const std::string& clip) {
  return clip == pattern || ::fnmatch(pattern.c_str(), clip.c_str(), 0) == 0;
}

}  // namespace dmcast::protocol
