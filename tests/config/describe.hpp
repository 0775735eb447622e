#pragma once

#include "config/load.hpp"
#include "config/values.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::config {

inline Topology parse(std::string_view text) {
  return parse_topology(text, "t.yaml");
}

inline std::string faults_of(std::string_view text) {
  return test::error_of([&] { parse(text); });
}

/// All that a plan depends on, as text, so that two topologies can be compared.
inline std::string describe(const Topology& topology) {
  const auto quantity = [](const auto& value) -> std::string {
    if constexpr (std::is_same_v<std::decay_t<decltype(value)>, Streams>) {
      return std::to_string(value.count);
    } else {
      return dmcast::to_string(value);
    }
  };
  const auto either = [&](const auto& value) { return value ? std::visit(quantity, *value) : "-"; };
  std::string text = to_string(topology.objective) + "\n";
  for (const Clip& clip : topology.clips) {
    text += fmt::format("clip {} {} {}\n", clip.name, clip.file.string(),
                        quantity(clip.duration.value_or(forever)));
  }
  for (const Node& node : topology.nodes) {
    text += fmt::format("node {} under {}: {} {} {}\n", node.name,
                        node.parent ? topology.nodes[*node.parent].name : "-", either(node.bandwidth),
                        either(node.memory), quantity(node.latency));
  }
  for (const Request& request : topology.requests) {
    text += fmt::format("request {} {} {} {}\n", request.id, request.at, request.clip,
                        std::visit(quantity, request.start));
  }
  return text;
}

}  // namespace dmcast::config
