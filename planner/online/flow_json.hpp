#pragma once

#include "common/protocol/store_json.hpp"
#include "planner/online/flow.hpp"

namespace dmcast::planner {
inline namespace model {
DMCAST_JSON_FIELDS(Interval, from, until)
}
}  // namespace dmcast::planner

/// A flow as it is stored.
namespace dmcast::planner::online {

NLOHMANN_JSON_SERIALIZE_ENUM(Flow::Kind, {{Flow::Kind::viewer, "viewer"},
                                          {Flow::Kind::connection, "connection"},
                                          {Flow::Kind::opening, "opening"}})
DMCAST_JSON_FIELDS(Leg, ring, from, until)
DMCAST_JSON_FIELDS(Route, source, backup)
DMCAST_JSON_FIELDS(Flow, id, kind, node, clip, start, from, until, booked, route, legs, buffer, held_from,
                   intact_from, overrun, uses, via, on_disk, fill, fill_slowdown, reads_ahead)

}  // namespace dmcast::planner::online
