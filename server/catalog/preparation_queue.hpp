#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/base/units.hpp"

namespace dmcast::server::catalog {

/// Decides which file is prepared when. One that someone is waiting for begins at once, beside the others.
class PreparationQueue {
 public:
  static constexpr std::size_t most_at_once = 4;

  /// In the order in which they are prepared; within each, the smallest first.
  enum class Kind { in_topology, new_in_library, in_library };
  using Ticket = std::uint64_t;
  struct Work {
    std::string name;
    Kind kind = Kind::in_topology;
    Bytes size;
    bool is_wanted = false;
    double done = 0;
  };

  void add(const std::string& name, Kind kind, Bytes size);
  /// Work that has begun keeps its place until it is finished.
  void remove(const std::string& name);
  bool is_waiting(const std::string& name) const { return waiting_.contains(name); }
  /// The planner's list, which replaces the one before.
  void set_wanted(std::vector<std::string> names) { wanted_ = std::move(names); }
  /// The server itself has been asked for the clip.
  void hurry(const std::string& name);

  /// The next to begin, if any is to now. Files of the library that nobody wants get only `room` in all,
  /// since more would push others out of the cache.
  std::optional<Ticket> begin_next(Bytes room);
  const std::map<Ticket, Work>& running() const { return running_; }
  void set_progress(Ticket ticket, double done);
  void finish(Ticket ticket);

  std::size_t waiting() const { return waiting_.size(); }
  /// Such as "preparing 3 of 20 files: NAME, 40%". Empty if none is being prepared.
  std::string progress_text() const;

 private:
  const Work* next_wanted() const;
  const Work* next_in_order(Bytes room) const;

  std::map<std::string, Work> waiting_;
  std::array<std::set<std::pair<Bytes, std::string>>, 3> by_size_;  ///< For each kind.
  std::vector<std::string> wanted_;
  std::vector<std::string> hurried_;
  std::map<Ticket, Work> running_;
  Ticket last_ticket_ = 0;
  std::size_t finished_ = 0;  ///< Since nothing was left to do.
};

}  // namespace dmcast::server::catalog
