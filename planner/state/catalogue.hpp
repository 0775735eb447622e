#pragma once

#include <deque>
#include <map>
#include <utility>

#include "planner/state/names.hpp"
#include "planner/state/records.hpp"

namespace dmcast::planner::state {

/// The clips, and a log of their changes by which each node's copy is kept up to date.
class Catalogue {
 public:
  explicit Catalogue(std::vector<ClipRecord> stored);

  /// Vacant places included.
  std::size_t size() const { return records_.size(); }
  std::optional<ClipId> find(const std::string& name) const { return names_.find(name); }
  ClipId id_of(const std::string& name) const { return names_.at(name); }
  const ClipRecord& operator[](ClipId id) const { return records_[id]; }
  /// Whether the clip's length and bitrate are as well known as they will be.
  bool is_ready(ClipId id) const;
  /// Names the clip's packets. Empty until it has some.
  std::string key_of(ClipId id) const;

  ClipId free_id() const { return names_.free_id(); }
  /// A record without a name removes the clip. Returns the record that was there.
  ClipRecord put(ClipId id, ClipRecord record);

  /// Rises with every change.
  std::uint64_t edits() const { return edits_; }
  /// Those with an error.
  const std::set<ClipId>& faulty() const { return faulty_; }

  /// The library's clips that the topology does not name, by their names.
  const std::map<std::string, ClipId>& beyond_topology() const { return beyond_topology_; }
  /// Those that have left the library, and still have a record.
  const std::set<ClipId>& gone() const { return gone_; }

  /// The fraction done, if the server is preparing the clip or has yet to. It is not stored.
  std::optional<double> preparing(ClipId id) const;
  void set_preparing(ClipId id, std::optional<double> fraction);
  /// Notes that someone has asked for a clip that is not ready. False if that is no news.
  bool want(ClipId id);
  /// The latest of those, while they are not ready, in the order in which they were asked for.
  const std::deque<ClipId>& wanted() const { return wanted_; }

  /// Rises with each change that nodes must hear of.
  std::uint64_t revision() const { return revision_; }
  /// The clips that have come, changed or gone since.
  std::vector<std::string> changed_since(std::uint64_t revision) const;

  bool has_changes() const { return !changed_.empty(); }
  std::set<ClipId> take_changes() { return std::exchange(changed_, {}); }

 private:
  void index(ClipId id, const ClipRecord& old);
  void log_change(const std::string& name);

  Names names_;
  std::vector<ClipRecord> records_;
  std::set<ClipId> faulty_;
  std::map<std::string, ClipId> beyond_topology_;
  std::set<ClipId> gone_;
  std::unordered_map<ClipId, double> preparing_;
  std::deque<ClipId> wanted_;
  std::uint64_t edits_ = 0;
  std::uint64_t revision_ = 0;
  std::map<std::uint64_t, std::string> log_;  // the latest change of each name
  std::unordered_map<std::string, std::uint64_t> logged_at_;
  std::set<ClipId> changed_;
};

}  // namespace dmcast::planner::state
