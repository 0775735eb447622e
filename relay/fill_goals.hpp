#pragma once

#include "relay/reader_table.hpp"
#include "relay/viewers/access/catalog.hpp"

namespace dmcast::relay {

/// Chooses what a relay fetches whole: the clips that `hold` names, and then those that are booked.
class FillGoals {
 public:
  FillGoals(store::Store& store, const ReaderTable& readers) : store_(store), readers_(readers) {}

  /// The catalogue or `hold` has changed.
  void match(const viewers::access::Catalog& catalog);
  /// Hands the store its goals. Returns the digests of a few whose indexes it needs next.
  std::vector<std::string> update(ClusterTime now);
  void report(protocol::StoreStatus& status) const;

 private:
  store::Store& store_;
  const ReaderTable& readers_;
  std::vector<protocol::ClipEntry> held_;
  std::vector<std::string> unmatched_;
  std::int64_t capacity_ = 0;
};

}  // namespace dmcast::relay
