#pragma once

#include "config/topology.hpp"

namespace dmcast::planner::replay {

/// At `time` a viewer at a node plays a clip from a position, and stops after `watched`.
struct Viewing {
  Duration time{};
  config::NodeId at = 0;
  config::ClipId clip = 0;
  Duration from{};
  Duration watched{};
  std::size_t line = 0;

  bool operator==(const Viewing&) const = default;
};

/// Reads a CSV file with the columns time_s, at, clip, from_s and watched_s, as a spreadsheet may have saved
/// it. The viewings are in the order of their times. Throws BadInput, naming `file` and the line.
std::vector<Viewing> parse_audience(std::string_view bytes, const std::string& file,
                                    const config::Topology& topology);

}  // namespace dmcast::planner::replay
