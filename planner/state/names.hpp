#pragma once

#include <optional>
#include <set>
#include <string>
#include <unordered_map>

namespace dmcast::planner::state {

/// Gives names small ids, which they keep. The id of a name that is removed is used again.
class Names {
 public:
  /// Ids below `first_free` are given out only by set().
  explicit Names(std::size_t first_free = 0) : first_free_(first_free), end_(first_free) {}

  std::optional<std::size_t> find(const std::string& name) const {
    const auto id = ids_.find(name);
    return id != ids_.end() ? std::optional(id->second) : std::nullopt;
  }
  std::size_t at(const std::string& name) const { return ids_.at(name); }
  std::size_t free_id() const { return free_.empty() ? end_ : *free_.begin(); }

  /// An empty name stands for none.
  void set(std::size_t id, const std::string& old_name, const std::string& name) {
    for (; end_ <= id; ++end_) free_.insert(end_);
    if (find(old_name) == id) ids_.erase(old_name);
    if (name.empty()) {
      if (id >= first_free_) free_.insert(id);
    } else {
      ids_[name] = id;
      free_.erase(id);
    }
  }

 private:
  std::size_t first_free_;
  std::size_t end_;
  std::unordered_map<std::string, std::size_t> ids_;
  std::set<std::size_t> free_;
};

}  // namespace dmcast::planner::state
