#include "server/catalog/live_clips.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::server::catalog {
namespace {

/// Taken from the clock, so that the numbers after a restart lie above all those before.
protocol::PacketNumber first_live_number(Duration now) {
  return static_cast<protocol::PacketNumber>(now / 100ms) * 2 * protocol::renumbering;
}

}  // namespace

void LiveClips::set(const protocol::ClipEntry& entry, std::size_t payload_size) {
  if (const auto known = clips_.find(entry.name); known != clips_.end()) {
    Clip& clip = *known->second;
    if (clip.entry.source == entry.source && clip.payload_size == payload_size) {
      clip.entry = entry;
      return;
    }
    remove(entry.name);
  }
  const Duration now = host_.cluster_time(monotonic_now()).time_since_epoch();
  const auto clip = clips_[entry.name] =
      std::make_shared<Clip>(Clip{entry, payload_size, {.number = first_live_number(now), .due = now}});
  try {
    clip->source = std::make_shared<live::LiveSource>(entry.source, payload_size, listener_for(clip));
  } catch (const Failure& error) {
    log::error("clip {}: {}", entry.name, error.what());
    host_.report({entry.name, entry.source, std::nullopt, error.what()});
  }
}

void LiveClips::remove(const std::string& name) {
  const auto removed = clips_.extract(name);
  if (!removed) return;
  closer_.run([source = std::move(removed.mapped()->source)]() mutable {
    source.reset();
    return io::Callback();
  });
}

live::LiveSource::Listener LiveClips::listener_for(const std::weak_ptr<Clip>& clip) const {
  const auto on_payload = [&host = host_, clip](protocol::ByteView payload, bool random_access) {
    host.loop.post([&host, clip, random_access, arrival = monotonic_now(),
                    copy = std::vector(payload.begin(), payload.end())] {
      const auto wanted = clip.lock();
      if (!wanted) return;
      protocol::Packet& packet = wanted->last;
      const Duration due = std::max(packet.due, host.cluster_time(arrival).time_since_epoch());
      packet = {.number = packet.number + 1, .due = due, .random_access = random_access, .payload = copy};
      host.ingest(wanted->entry.key, packet);
    });
  };
  const auto on_state = [&host = host_, clip](const std::string& error) {
    host.loop.post([&host, clip, error] {
      if (const auto wanted = clip.lock())
        host.report({wanted->entry.name, wanted->entry.source, std::nullopt, error});
    });
  };
  return {on_payload, on_state};
}

}  // namespace dmcast::server::catalog
