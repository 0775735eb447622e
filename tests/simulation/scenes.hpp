#pragma once

#include <gmock/gmock.h>

#include "common/base/text.hpp"
#include "tests/simulation/world/world.hpp"

namespace dmcast::test {

/// The sanitizers run the long simulations at this fraction of their size.
#ifdef __SANITIZE_ADDRESS__
inline constexpr int shrink = 50;
#else
inline constexpr int shrink = 1;
#endif

/// A viewer waits for its shift, and its node's clock may be a little off.
inline constexpr Duration on_time = relay::engine::ticks_per_shift * relay::engine::tick + 2ms;

inline World::Clips film(Duration length = 30s, Duration interval = 20ms, int swing = 1) {
  return {{"film", std::make_shared<MadeUpClip>(length, interval, swing)}};
}

/// A topology with that one clip. The arguments are lines of YAML.
inline std::string topology(const std::string& nodes, const std::string& requests = "") {
  return "version: 1\nclips: {film: {file: film.mp4}}\nnodes:\n  origin: {role: server}" + nodes +
         (requests.empty() ? "" : "\nrequests:" + requests);
}

MATCHER(WatchedItAll, "") {
  *result_listener << arg.request << " got " << arg.packets << " packets from "
                   << (arg.first ? arg.first->number : 0) << ", " << arg.missing << " missing, " << arg.wrong
                   << " wrong" << (arg.declined ? ", declined: " + arg.declined->why : "");
  return arg.complete() && arg.first->number == 0;
}

inline void PrintTo(const Viewer& viewer, std::ostream* out) {
  *out << viewer.request;
}

/// From the environment, for a longer trial or another seed.
inline int setting(const char* variable, int otherwise) {
  const char* value = std::getenv(variable);
  return value != nullptr ? parse_number<int>(value).value() : otherwise;
}

}  // namespace dmcast::test
