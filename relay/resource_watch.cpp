#include "relay/resource_watch.hpp"

#include "common/base/log.hpp"

namespace dmcast::relay {

Bytes ResourceWatch::set_memory_limit(MemoryLimit limit) {
  // For sockets, viewers, indexes and the program itself.
  const std::int64_t all = limit.size.count;
  const std::int64_t rest = std::min(std::max<std::int64_t>(all / 10, 64 << 20), all / 2);
  for_video_ = {all - rest};
  limit_ = std::move(limit);
  return {for_video_.count + rest / 4};  // the store evicts a little after it is full
}

void ResourceWatch::fit(protocol::Configuration& configuration) {
  std::optional<Bytes>& memory = configuration.assignment.memory;
  wanted_ = memory.value_or(Bytes());
  if (!limit_) return;
  if (memory) memory = std::min(*memory, for_video_);
  if (configuration.store) configuration.store->memory = std::min(configuration.store->memory, for_video_);
}

std::uint64_t ResourceWatch::Recent::read(std::uint64_t count, Duration now) {
  constexpr Duration news_for = 15min;
  if (now > rose_at + news_for) before = last;
  if (std::exchange(last, count) != count) rose_at = now;
  return last - before;
}

std::vector<std::string> ResourceWatch::warnings(const Shortfalls& shortfalls, Duration now) {
  std::vector<std::string> warnings;
  const auto warn_of = [&](Recent& recent, std::uint64_t count, const std::string& text) {
    const bool known = recent.last > recent.before;
    const std::uint64_t lately = recent.read(count, now);
    if (lately == 0) return;
    warnings.push_back(fmt::format("{} {}", lately, text));
    if (!known) log::warn("{}", warnings.back());
  };
  const std::string room =
      limit_ ? fmt::format("{} leaves it {} for video", limit_->set_by, to_string(for_video_)) : "";
  warn_of(packets_, shortfalls.packets,
          fmt::format("packets found no memory, so streams were cut short: {}; lower {} or add memory", room,
                      setting_));
  warn_of(past_files_, shortfalls.past_files,
          fmt::format("requests were refused at its limit of {} open files; raise LimitNOFILE or `ulimit -n`",
                      open_file_limit()));
  warn_of(past_limits_, shortfalls.past_limits,
          "requests were refused by its --max-viewers or --max-request-rate");
  if (limit_ && wanted_ > for_video_) {
    warnings.push_back(
        fmt::format("{} is {}, but {}; lower it or add memory", setting_, to_string(wanted_), room));
  }
  return warnings;
}

}  // namespace dmcast::relay
