#include "server/catalog/entry_watch.hpp"

#include "common/base/log.hpp"

namespace dmcast::server::catalog {
namespace {

constexpr Duration sweep_interval = 500ms;
/// A stream reads more often than this, even in a still stretch.
constexpr Duration in_use_for = 3s;

}  // namespace

EntryWatch::EntryWatch(io::Loop& loop, cache::ClipCache cache, OnLost on_lost)
    : on_lost_(std::move(on_lost)),
      cache_(std::move(cache)),
      timer_(loop, [this] { worker_.run([this] { return sweep(); }); }),
      worker_(loop) {
  worker_.run([this] {
    try {
      cache_.trim();
    } catch (const std::exception& error) {
      log::warn("{}", error.what());
    }
    return sweep();
  });
}

void EntryWatch::add(std::string key, Clip clip, Duration close_if_unread_for) {
  worker_.run([this, key = std::move(key), clip = std::move(clip), close_if_unread_for] {
    watched_.push_back({key, clip, clip->is_evicted(), close_if_unread_for});
    return io::Callback();
  });
}

io::Callback EntryWatch::sweep() {
  std::erase_if(watched_, [](const Watched& watched) { return watched.clip.use_count() == 1; });
  // File times are coarse, so the sweep after a change looks too.
  std::error_code ignored;
  const auto changed = std::filesystem::last_write_time(cache_.folder(), ignored);
  sweeps_to_look_ = std::exchange(folder_changed_, changed) != changed ? 2 : std::max(0, sweeps_to_look_ - 1);

  std::vector<Watched> lost;
  const Duration now = monotonic_now();
  for (Watched& watched : watched_) {
    const bool in_use = watched.clip->last_read() > now - in_use_for;
    if (sweeps_to_look_ > 0 && !watched.gone) watched.gone = watched.clip->is_evicted();
    if (in_use && !watched.gone) watched.clip->mark_used();
    const bool is_idle =
        now - std::max(watched.opened, watched.clip->last_read()) > watched.close_if_unread_for;
    if ((watched.clip->is_broken() || is_idle || (watched.gone && !in_use)) &&
        !std::exchange(watched.told, true))
      lost.push_back(watched);
  }
  return [this, lost = std::move(lost)] {
    for (const Watched& watched : lost) on_lost_(watched.key, watched.clip);
    timer_.after(sweep_interval);
  };
}

}  // namespace dmcast::server::catalog
