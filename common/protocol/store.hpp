#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "common/base/daily_hours.hpp"
#include "common/base/endpoint.hpp"
#include "common/protocol/clip_index.hpp"

/// What the planner and a relay say to each other about the relay's store.
namespace dmcast::protocol {

/// From the topology.
struct StoreSettings {
  /// `memory` is one of these two. With neither, only what is in use is kept.
  Bytes memory;
  Duration memory_time{};
  Bytes disk;
  Duration read_ahead{};
  std::vector<std::string> hold;
  std::optional<DailyHours> fill_hours;
  std::optional<Bytes> monthly_data;

  /// The link's limit is one of these two. With neither, it has none.
  std::optional<std::int64_t> link_streams;
  std::optional<BitRate> link_rate;
  /// Segments are sent to this relay so long before their turn, and asked for `notice` before it.
  Duration lead{};
  Duration notice{};
  /// The fetch port of the node that feeds it, if that has one.
  std::optional<Endpoint> parent;
  bool parent_is_server = false;

  bool operator==(const StoreSettings&) const = default;
};

/// Whether an entry of `hold` names that clip.
bool hold_matches(const std::string& pattern, const std::string& clip);

/// A stretch of a clip that a relay has in its store.
struct Holding {
  std::string node;
  Duration from{};
  Duration until{};
  bool on_disk = false;

  bool operator==(const Holding&) const = default;
};

/// How much of a clip a relay has.
struct StoredClip {
  std::string digest;
  /// 0 if it has none any more, and 100 only if it has all.
  int percent = 0;
  bool on_disk = false;  ///< All that is counted.

  bool operator==(const StoredClip&) const = default;
};

struct StoreStatus {
  /// Whether its fetch link is up.
  bool linked = false;
  Bytes disk_bytes;
  Bytes disk_capacity;
  /// Of the clips to hold and of those that are booked: their size, and how much is here.
  Bytes fill_bytes;
  Bytes filled_bytes;
  Bytes hold_bytes;  ///< The part of `fill_bytes` that `hold` asks for.
  std::uint64_t damaged_segments = 0;

  /// In this calendar month, in UTC, such as "2027-03": what crossed the link, and what was sent on.
  std::string month;
  Bytes month_link_bytes;
  Bytes month_sent_bytes;

  std::vector<std::string> warnings;
  /// Those that have changed since the status before; all of them in the first on a link.
  std::vector<StoredClip> clips;

  Bytes month_saved_bytes() const {
    return {std::max<std::int64_t>(month_sent_bytes.count - month_link_bytes.count, 0)};
  }
};

}  // namespace dmcast::protocol
