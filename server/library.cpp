#include "server/library.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::server {
namespace {

/// Taken from the clock, so that the numbers after a restart lie above all those before.
protocol::PacketNumber first_live_number(ClusterTime now) {
  return static_cast<protocol::PacketNumber>(now.time_since_epoch() / 100ms) * 2 * protocol::renumbering;
}

}  // namespace

Library::Library(relay::Node& node, ClipCache cache, std::filesystem::path media_folder)
    : node_(node),
      media_folder_(std::move(media_folder)),
      inspection_(node.loop(), [this] { reopen_broken_clips(); }),
      preparer_(node.loop(), std::move(cache)) {
  node_.on_configuration = [this](const protocol::Configuration& configuration) { configure(configuration); };
  inspection_.every(250ms);
}

void Library::configure(const protocol::Configuration& configuration) {
  std::map<std::string, Shelf> former = std::exchange(shelves_, {});
  for (const protocol::ClipEntry& clip : configuration.clips) {
    if (clip.source.empty()) continue;
    if (auto kept = former.extract(clip.name)) shelves_.insert(std::move(kept));
    Shelf& shelf = shelves_[clip.name];
    const bool same = shelf.entry.source == clip.source && shelf.payload_size == configuration.payload_size;
    shelf.entry = clip;
    withdraw(shelf, [&](const auto& version) {
      return version.first != clip.key && version.first != shelf.newest_key;
    });
    if (same && (clip.live || shelf.reloads == configuration.reloads)) continue;
    shelf.payload_size = configuration.payload_size;
    shelf.reloads = configuration.reloads;
    shelf.order = ++orders_;
    shelf.live.reset();
    if (clip.live) {
      open_live(shelf);
    } else {
      open_file(shelf);
    }
  }
  for (auto& [name, shelf] : former) withdraw(shelf, [](const auto&) { return true; });
}

Library::Shelf* Library::current(const std::string& name, std::uint64_t order) {
  const auto shelf = shelves_.find(name);
  return shelf != shelves_.end() && shelf->second.order == order ? &shelf->second : nullptr;
}

std::size_t Library::withdraw(Shelf& shelf,
                              const std::function<bool(const Provided::value_type&)>& is_unwanted) {
  return std::erase_if(shelf.provided, [&](const Provided::value_type& version) {
    const bool unwanted = is_unwanted(version);
    if (unwanted) node_.provide(version.first, nullptr);
    return unwanted;
  });
}

void Library::reopen_broken_clips() {
  for (auto& [name, shelf] : shelves_) {
    if (withdraw(shelf, [](const auto& version) { return version.second->is_broken(); }) == 0) continue;
    log::error(
        "clip {}: its cache entry can no longer be read, so its streams wait while it is prepared again",
        name);
    shelf.order = ++orders_;
    open_file(shelf);
  }
}

void Library::open_file(Shelf& shelf) {
  const protocol::ClipEntry& clip = shelf.entry;
  const auto on_done = [this, clip, order = shelf.order](const std::shared_ptr<const PreparedClip>& prepared,
                                                         const std::string& trouble) {
    Shelf* wanted = current(clip.name, order);
    if (wanted == nullptr) return;
    if (!prepared) {
      log::error("clip {}: {}", clip.name, trouble);
      return node_.report(
          {clip.name, clip.source, std::nullopt, trouble, !wanted->provided.contains(wanted->entry.key)});
    }
    log::info("clip {} is ready, {} long", clip.name, to_string(prepared->info().profile.length));
    wanted->newest_key = protocol::clip_key(clip.name, prepared->info().digest);
    wanted->provided[wanted->newest_key] = prepared;
    node_.provide(wanted->newest_key, prepared);
    node_.report({clip.name, clip.source, prepared->info()});
  };
  const std::filesystem::path folder =
      media_folder_.empty() ? std::filesystem::path(clip.folder) : media_folder_;
  preparer_.prepare(folder / clip.source, shelf.payload_size, on_done);
}

void Library::open_live(Shelf& shelf) {
  const protocol::ClipEntry& clip = shelf.entry;
  shelf.last_live_packet = {.number = first_live_number(node_.now()), .due = node_.now().time_since_epoch()};
  const auto on_payload = [this, name = clip.name, order = shelf.order](protocol::ByteView payload,
                                                                        bool random_access) {
    node_.loop().post([this, name, order, random_access, arrival = monotonic_now(),
                       copy = std::vector(payload.begin(), payload.end())] {
      Shelf* wanted = current(name, order);
      if (wanted == nullptr) return;
      protocol::Packet& packet = wanted->last_live_packet;
      const Duration due = std::max(packet.due, node_.cluster_time(arrival).time_since_epoch());
      packet = {.number = packet.number + 1, .due = due, .random_access = random_access, .payload = copy};
      node_.ingest(wanted->entry.key, packet);
    });
  };
  const auto on_state = [this, clip, order = shelf.order](const std::string& trouble) {
    node_.loop().post([this, clip, order, trouble] {
      if (current(clip.name, order) != nullptr) node_.report({clip.name, clip.source, std::nullopt, trouble});
    });
  };
  try {
    shelf.live = std::make_unique<LiveSource>(clip.source, shelf.payload_size,
                                              LiveSource::Listener{on_payload, on_state});
  } catch (const Failure& error) {
    log::error("clip {}: {}", clip.name, error.what());
    on_state(error.what());
  }
}

}  // namespace dmcast::server
