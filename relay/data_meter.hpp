#pragma once

#include "common/protocol/counts.hpp"
#include "common/protocol/store.hpp"

namespace dmcast::relay {

/// Counts what a relay's link carries in each calendar month, in UTC, and what the relay sends on.
class DataMeter {
 public:
  /// Takes up what saved() gave. Throws BadInput.
  void restore(std::string_view saved);
  std::string saved() const;

  /// Returns whether the counts have changed.
  bool read(const protocol::EngineStatus& engine, ClusterTime now);
  void report(protocol::StoreStatus& status, const std::optional<Bytes>& monthly_data) const;
  bool has_reached(const std::optional<Bytes>& monthly_data) const {
    return monthly_data && link_bytes_ >= *monthly_data;
  }

 private:
  std::string month_;
  Bytes link_bytes_;
  Bytes sent_bytes_;
  std::uint64_t link_reading_ = 0;
  std::uint64_t sent_reading_ = 0;
};

}  // namespace dmcast::relay
