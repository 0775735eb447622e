#include "server/catalog/open_entries.hpp"

#include "common/base/log.hpp"
#include "server/catalog/cache/folder.hpp"
#include "server/catalog/cache/worker_process.hpp"

namespace dmcast::server::catalog {
namespace {

constexpr std::size_t disk_reads_at_once = 4;
constexpr Duration close_after = 10min;
/// A longer clip is sent while its digest is checked, or its first viewer would wait too long.
constexpr std::uint64_t most_packets_verified_first = 50'000;

/// Stands in for a clip that is not open: it holds no packets, and tells now and then while someone asks for
/// one.
class ClosedClip final : public protocol::ClipFile {
 public:
  ClosedClip(std::filesystem::path entry, std::string digest, std::function<void()> on_wanted)
      : entry_(std::move(entry)), digest_(std::move(digest)), on_wanted_(std::move(on_wanted)) {}

  std::size_t read(protocol::PacketNumber, std::span<protocol::Packet>) const override {
    return ask() ? 1 : 0;
  }
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber) const override { return ask(); }
  std::optional<protocol::Packet> at_or_after(Duration) const override { return ask(); }
  std::optional<protocol::ClipIndex> index() const override {
    ask();
    const auto clip = cache::open_entry(entry_, digest_);
    return clip ? clip->index() : std::nullopt;
  }

 private:
  std::optional<protocol::Packet> ask() const {
    const Duration now = monotonic_now();
    if (now >= asks_again_at_.load()) {
      asks_again_at_ = now + 1s;
      on_wanted_();
    }
    return std::nullopt;
  }

  std::filesystem::path entry_;
  std::string digest_;
  std::function<void()> on_wanted_;
  mutable std::atomic<Duration> asks_again_at_ = -forever;
};

}  // namespace

OpenEntries::OpenEntries(const Host& host, const cache::ClipCache& cache, OnNeeded on_needed)
    : host_(host),
      on_needed_(std::move(on_needed)),
      watch_(host.loop, cache,
             [this](const std::string& key, const Prepared& clip) { lose(key, clip, clip->is_broken()); }),
      pagers_(host.loop, disk_reads_at_once),
      verifier_(host.loop) {}

cache::InBackground OpenEntries::in_background() {
  return [this](std::function<void()> read) {
    pagers_.run([read = std::move(read)] {
      read();
      return io::Callback();
    });
  };
}

void OpenEntries::add(const std::string& key, const cache::Summary& summary, const Prepared& open) {
  Entry& entry = entries_[key];
  if (!open && entry.state != Entry::State::lost && entry.path == summary.entry) return;
  entry = {Entry::State::open, summary.entry, summary.digest, open};
  if (!open) return stand_in(key, entry, Entry::State::closed);
  watch_.add(key, open);
  host_.provide(key, open);
}

void OpenEntries::add_lost(const std::string& key) {
  if (const auto [entry, added] = entries_.try_emplace(key); added)
    stand_in(key, entry->second, Entry::State::lost);
}

void OpenEntries::remove(const std::string& key) {
  if (entries_.erase(key) > 0) host_.provide(key, nullptr);
}

bool OpenEntries::has_packets(const std::string& key) const {
  const auto entry = entries_.find(key);
  return entry != entries_.end() && entry->second.state != Entry::State::lost;
}

void OpenEntries::want(const std::string& key) {
  const auto entry = entries_.find(key);
  if (entry == entries_.end()) return;
  if (entry->second.state == Entry::State::closed) return open(key, entry->second);
  if (entry->second.state == Entry::State::lost) on_needed_(key, false);
}

void OpenEntries::stand_in(const std::string& key, Entry& entry, Entry::State state) {
  entry.state = state;
  entry.clip.reset();
  const auto on_wanted = [this, key] { pagers_.run([this, key] { return [this, key] { want(key); }; }); };
  host_.provide(key, std::make_shared<ClosedClip>(state == Entry::State::lost ? "" : entry.path, entry.digest,
                                                  on_wanted));
}

void OpenEntries::open(const std::string& key, Entry& entry) {
  entry.state = Entry::State::opening;
  pagers_.run([this, key, entry = entry]() -> io::Callback {
    Prepared clip = cache::open_entry(entry.path, entry.digest, in_background());
    const bool verify_now =
        clip && !entry.verified && clip->info().profile.packets <= most_packets_verified_first;
    if (verify_now && !clip->verify(stop_.get_token())) clip.reset();
    return [this, key, clip, verified = entry.verified || verify_now] { opened(key, clip, verified); };
  });
}

void OpenEntries::opened(const std::string& key, const Prepared& clip, bool verified) {
  if (clip) watch_.add(key, clip, close_after);
  const auto found = entries_.find(key);
  if (found == entries_.end() || found->second.state != Entry::State::opening) return;
  Entry& entry = found->second;
  if (!clip) {
    stand_in(key, entry, Entry::State::lost);
    return on_needed_(key, false);
  }
  entry.state = Entry::State::open;
  entry.clip = clip;
  entry.verified = true;
  host_.provide(key, clip);
  if (!verified) verify(key, entry);
}

void OpenEntries::verify(const std::string& key, const Entry& entry) {
  verifier_.run([this, key, clip = entry.clip]() -> io::Callback {
    cache::lower_priority();
    if (clip->verify(stop_.get_token())) return {};
    return [this, key, clip] { lose(key, clip, true); };
  });
}

void OpenEntries::lose(const std::string& key, const Prepared& clip, bool is_damaged) {
  const auto entry = entries_.find(key);
  if (entry == entries_.end() || entry->second.clip != clip) return;
  const bool is_evicted = !is_damaged && clip->is_evicted();
  stand_in(key, entry->second, is_damaged || is_evicted ? Entry::State::lost : Entry::State::closed);
  if (is_evicted) log::info("clip {} was evicted from the cache", key.substr(0, key.rfind('@')));
  if (is_damaged) on_needed_(key, true);
}

}  // namespace dmcast::server::catalog
