#include "server/catalog/catalog.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::server::catalog {
namespace {

/// Taken from the clock, so that the numbers after a restart lie above all those before.
protocol::PacketNumber first_live_number(ClusterTime now) {
  return static_cast<protocol::PacketNumber>(now.time_since_epoch() / 100ms) * 2 * protocol::renumbering;
}

}  // namespace

Catalog::Catalog(relay::Node& node, cache::ClipCache cache, std::filesystem::path media_folder)
    : node_(node),
      media_folder_(std::move(media_folder)),
      inspection_(node.loop(), [this] { reopen_broken_clips(); }),
      preparer_(node.loop(), std::move(cache)) {
  node_.on_configuration = [this](const protocol::Configuration& configuration) { configure(configuration); };
  inspection_.every(250ms);
}

void Catalog::configure(const protocol::Configuration& configuration) {
  std::map<std::string, Clip> former = std::exchange(clips_, {});
  for (const protocol::ClipEntry& clip : configuration.clips) {
    if (clip.source.empty()) continue;
    if (auto kept = former.extract(clip.name)) clips_.insert(std::move(kept));
    Clip& held = clips_[clip.name];
    const bool same = held.entry.source == clip.source && held.payload_size == configuration.payload_size;
    held.entry = clip;
    withdraw(held, [&](const auto& version) {
      return version.first != clip.key && version.first != held.newest_key;
    });
    if (same && (clip.live || held.reloads == configuration.reloads)) continue;
    held.payload_size = configuration.payload_size;
    held.reloads = configuration.reloads;
    held.order = ++orders_;
    held.live.reset();
    if (clip.live) {
      open_live(held);
    } else {
      open_file(held);
    }
  }
  for (auto& [name, held] : former) withdraw(held, [](const auto&) { return true; });
}

Catalog::Clip* Catalog::current(const std::string& name, std::uint64_t order) {
  const auto held = clips_.find(name);
  return held != clips_.end() && held->second.order == order ? &held->second : nullptr;
}

std::size_t Catalog::withdraw(Clip& held,
                              const std::function<bool(const Provided::value_type&)>& is_unwanted) {
  return std::erase_if(held.provided, [&](const Provided::value_type& version) {
    const bool unwanted = is_unwanted(version);
    if (unwanted) node_.provide(version.first, nullptr);
    return unwanted;
  });
}

void Catalog::reopen_broken_clips() {
  for (auto& [name, held] : clips_) {
    if (withdraw(held, [](const auto& version) { return version.second->is_broken(); }) == 0) continue;
    log::error(
        "clip {}: its cache entry can no longer be read, so its streams wait while it is prepared again",
        name);
    held.order = ++orders_;
    open_file(held);
  }
}

void Catalog::open_file(Clip& held) {
  const protocol::ClipEntry& clip = held.entry;
  const auto on_done = [this, clip, order = held.order](
                           const std::shared_ptr<const cache::PreparedClip>& prepared,
                           const std::string& error) {
    Clip* wanted = current(clip.name, order);
    if (wanted == nullptr) return;
    if (!prepared) {
      log::error("clip {}: {}", clip.name, error);
      return node_.report(
          {clip.name, clip.source, std::nullopt, error, !wanted->provided.contains(wanted->entry.key)});
    }
    log::info("clip {} is ready, {} long", clip.name, to_string(prepared->info().profile.length));
    wanted->newest_key = protocol::clip_key(clip.name, prepared->info().digest);
    wanted->provided[wanted->newest_key] = prepared;
    node_.provide(wanted->newest_key, prepared);
    node_.report({clip.name, clip.source, prepared->info()});
  };
  const std::filesystem::path folder =
      media_folder_.empty() ? std::filesystem::path(clip.folder) : media_folder_;
  preparer_.prepare(folder / clip.source, held.payload_size, on_done);
}

void Catalog::open_live(Clip& held) {
  const protocol::ClipEntry& clip = held.entry;
  held.last_live_packet = {.number = first_live_number(node_.now()), .due = node_.now().time_since_epoch()};
  const auto on_payload = [this, name = clip.name, order = held.order](protocol::ByteView payload,
                                                                       bool random_access) {
    node_.loop().post([this, name, order, random_access, arrival = monotonic_now(),
                       copy = std::vector(payload.begin(), payload.end())] {
      Clip* wanted = current(name, order);
      if (wanted == nullptr) return;
      protocol::Packet& packet = wanted->last_live_packet;
      const Duration due = std::max(packet.due, node_.cluster_time(arrival).time_since_epoch());
      packet = {.number = packet.number + 1, .due = due, .random_access = random_access, .payload = copy};
      node_.ingest(wanted->entry.key, packet);
    });
  };
  const auto on_state = [this, clip, order = held.order](const std::string& error) {
    node_.loop().post([this, clip, order, error] {
      if (current(clip.name, order) != nullptr) node_.report({clip.name, clip.source, std::nullopt, error});
    });
  };
  try {
    held.live = std::make_unique<live::LiveSource>(clip.source, held.payload_size,
                                                   live::LiveSource::Listener{on_payload, on_state});
  } catch (const Failure& error) {
    log::error("clip {}: {}", clip.name, error.what());
    on_state(error.what());
  }
}

}  // namespace dmcast::server::catalog
