#include "server/catalog/preparation_queue.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/text.hpp"

namespace dmcast::server::catalog {
namespace {

/// Of those that are wanted, and of the others. With two, one long file holds up no other.
constexpr std::ptrdiff_t files_of_a_sort = PreparationQueue::most_at_once / 2;
/// Of a library's files above this, one is prepared at a time, which leaves a place for those that are quick.
constexpr Bytes largest_small_file{100 << 20};

bool is_large_in_library(const PreparationQueue::Work& work) {
  return work.kind != PreparationQueue::Kind::in_topology && work.size > largest_small_file;
}

}  // namespace

void PreparationQueue::add(const std::string& name, Kind kind, Bytes size) {
  if (const auto old = waiting_.extract(name))
    by_size_.at(static_cast<std::size_t>(old.mapped().kind)).erase({old.mapped().size, name});
  waiting_[name] = {name, kind, size};
  by_size_.at(static_cast<std::size_t>(kind)).emplace(size, name);
}

void PreparationQueue::remove(const std::string& name) {
  std::erase(hurried_, name);
  if (const auto old = waiting_.extract(name))
    by_size_.at(static_cast<std::size_t>(old.mapped().kind)).erase({old.mapped().size, name});
}

void PreparationQueue::hurry(const std::string& name) {
  if (std::ranges::count(hurried_, name) == 0) hurried_.push_back(name);
}

const PreparationQueue::Work* PreparationQueue::next_wanted() const {
  if (std::ranges::count_if(running_, [](const auto& one) { return one.second.is_wanted; }) >=
      files_of_a_sort)
    return nullptr;
  for (const std::vector<std::string>* names : {&hurried_, &wanted_}) {
    for (const std::string& name : *names) {
      if (const auto work = waiting_.find(name); work != waiting_.end()) return &work->second;
    }
  }
  return nullptr;
}

const PreparationQueue::Work* PreparationQueue::next_in_order(Bytes room) const {
  std::ptrdiff_t others = 0;
  bool has_large = false;
  for (const auto& [ticket, work] : running_) {
    others += work.is_wanted ? 0 : 1;
    has_large = has_large || is_large_in_library(work);
    room.count -= work.size.count;
  }
  for (const auto& kind : by_size_) {
    if (kind.empty() || others >= files_of_a_sort) continue;
    const Work& work = waiting_.at(kind.begin()->second);
    if (work.kind == Kind::in_topology || (work.size <= room && !(has_large && is_large_in_library(work))))
      return &work;
  }
  return nullptr;
}

std::optional<PreparationQueue::Ticket> PreparationQueue::begin_next(Bytes room) {
  const Work* wanted = next_wanted();
  const Work* next = wanted != nullptr ? wanted : next_in_order(room);
  if (next == nullptr) {
    if (running_.empty()) finished_ = 0;
    return std::nullopt;
  }
  Work& work = running_[++last_ticket_] = *next;
  work.is_wanted = wanted != nullptr;
  remove(work.name);
  return last_ticket_;
}

void PreparationQueue::set_progress(Ticket ticket, double done) {
  if (const auto work = running_.find(ticket); work != running_.end()) work->second.done = done;
}

void PreparationQueue::finish(Ticket ticket) {
  finished_ += running_.erase(ticket);
}

std::string PreparationQueue::progress_text() const {
  if (running_.empty()) return "";
  std::vector<std::string> parts;
  parts.reserve(running_.size());
  for (const auto& [ticket, work] : running_)
    parts.push_back(fmt::format("{}, {}%", work.name, static_cast<int>(work.done * 100)));
  return fmt::format("preparing {} of {} files: {}", finished_ + 1,
                     finished_ + running_.size() + waiting_.size(), join(parts, "; "));
}

}  // namespace dmcast::server::catalog
