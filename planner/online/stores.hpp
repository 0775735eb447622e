#pragma once

#include "planner/model/costs.hpp"

/// What admission knows of the relays' stores.
namespace dmcast::planner::online {

struct StoreState {
  bool serves = false;    ///< Its children can fetch from it.
  bool fetches = false;   ///< Its fetch link has been up.
  bool has_room = false;  ///< It has `memory` or a disk, and so keeps video for later.
  Bytes disk;             ///< What it can keep there for viewers.
  /// Its link has carried its `monthly_data`, and takes nothing new before this time.
  ClusterTime closed_until;

  bool operator==(const StoreState&) const = default;
};

/// A stretch of a viewer's clip that a relay on its way has.
struct Holding {
  NodeId node = 0;
  Interval stretch;
  bool on_disk = false;
};

}  // namespace dmcast::planner::online
