#include "relay/live/past.hpp"

#include <fmt/core.h>

#include "common/base/text.hpp"

namespace dmcast::relay::live {
namespace {

namespace fs = std::filesystem;

constexpr Duration past_interval = 100ms;
/// Of a clip that it records, the server has this much in memory too, for the many who are only a little
/// behind.
constexpr Duration recorded_ring = 3min;
/// A lost packet may be repaired for about as long as a ring keeps those after it.
constexpr Duration gap_patience = 400ms;
constexpr Duration load_ahead = 3s;

/// An HLS player may ask for a segment some time after it has left the list.
Duration with_grace(Duration keep) {
  return keep + std::min<Duration>(keep, 30min);
}

std::string folder_name(const std::string& clip) {
  return protocol::attachment_id(clip);
}

}  // namespace

Past::Past(io::Loop& loop, engine::Engine& engine, Options options)
    : engine_(engine),
      options_(std::move(options)),
      loop_(loop),
      has_disk_(options_.is_server),
      timer_(loop, [this] { tick(); }) {}

void Past::configure(protocol::Configuration& configuration) {
  const bool had_disk = has_disk_;
  if (configuration.store && !options_.is_server) has_disk_ = configuration.store->disk > Bytes();
  const std::size_t before = entries_.size();
  bool changed = had_disk != has_disk_ || !configuration.assignment.delta;
  if (!configuration.assignment.delta) entries_.clear();
  for (const std::string& name : configuration.removed_clips) entries_.erase(name);
  for (const protocol::ClipEntry& entry : configuration.clips) {
    if (entry.live && !entry.key.empty()) {
      entries_[entry.name] = entry;
      changed = true;
    } else {
      entries_.erase(entry.name);
    }
  }
  if (changed || entries_.size() != before) {
    std::erase_if(clips_, [&](const auto& clip) { return !entries_.contains(clip.second.name); });
    for (const auto& [name, entry] : entries_)
      put(entry, has_disk_ && entry.keep > 0s && !options_.folder.empty());
    if (configuration.running) remove_strangers();
    clips_.empty() ? timer_.cancel() : timer_.every(past_interval);
    if (clips_.empty()) trim(options_.now());
  }
  for (protocol::InputSpec& input : configuration.assignment.inputs) {
    const auto clip = clips_.find(input.course.clip);
    if (!options_.is_server || clip == clips_.end() || !clip->second.recording) continue;
    clip->second.longest_delay = input.keep;
    input.keep = std::min(input.keep, recorded_ring);
  }
}

Duration Past::Clip::ring_from(ClusterTime now) const {
  return std::max(now.time_since_epoch() - recorded_ring, first_due) + load_ahead;
}

void Past::start_workers() {
  if (writer_) return;
  writer_.emplace(loop_);
  reader_.emplace(loop_);
}

void Past::put(const protocol::ClipEntry& entry, bool records) {
  if (!records && !options_.is_server) return void(clips_.erase(entry.key));
  Clip& clip = clips_[entry.key];
  clip.name = entry.name;
  clip.keep = entry.keep;
  clip.supply = engine_.supplies().of(entry.key);
  // A day in stretches of two seconds would make a very long playlist.
  if (options_.is_server && !clip.timeline) clip.timeline.emplace(entry.keep > 3h ? 3500ms : 1500ms);
  if (!records) return clip.recording.reset();
  start_workers();
  if (!clip.recording)
    clip.recording.emplace(options_.folder / folder_name(entry.name), clip.supply, *writer_, *reader_);
}

void Past::remove_strangers() {
  if (std::error_code ignored; !writer_ && (options_.folder.empty() || !fs::exists(options_.folder, ignored)))
    return;
  std::set<std::string> known;
  for (const auto& [key, clip] : clips_) {
    if (clip.recording) known.insert(folder_name(clip.name));
  }
  start_workers();
  writer_->run([folder = options_.folder, known] {
    std::error_code error;
    for (fs::directory_iterator item(folder, error); !error && item != fs::directory_iterator();
         item.increment(error)) {
      const std::string name = item->path().filename();
      if (std::error_code ignored; protocol::is_attachment_id(name) && !known.contains(name))
        fs::remove_all(item->path(), ignored);
    }
    return io::Callback();
  });
}

void Past::tick() {
  const ClusterTime now = options_.now();
  for (auto& [key, clip] : clips_) follow(clip, now);
  if (writer_) load_for_outputs(now);
  if (std::chrono::abs(now - trimmed_at_) >= 1s) trim(now);
}

void Past::follow(Clip& clip, ClusterTime now) {
  if (clip.recording && !clip.recording->is_open()) return;
  if (!std::exchange(clip.followed, true) && clip.recording) {
    clip.recording->for_each([&](const RecordHeader& record) {
      clip.next = record.end_number();
      if (!clip.timeline) return;
      clip.timeline->add({record.first_number, record.first_due});
      for (const Duration due : record.keyframes) clip.timeline->add({record.first_number, due, true});
      clip.timeline->add({record.end_number() - 1, record.last_due});
    });
  }
  const store::PacketStore& packets = clip.supply->store;
  std::array<protocol::Packet, protocol::packets_per_block> buffer;
  while (true) {
    const std::span read = std::span(buffer).first(packets.read(clip.next, buffer));
    for (const protocol::Packet& packet : read) {
      if (clip.timeline) clip.timeline->add(packet);
      if (clip.recording) clip.recording->add(packet);
      clip.next = packet.number + 1;
      clip.moved_at = now;
      clip.first_due = std::min(clip.first_due, packet.due);
    }
    if (!read.empty()) continue;
    if (std::chrono::abs(now - clip.moved_at) < gap_patience) return;
    const auto following = packets.at_or_after(clip.next);
    if (!following) break;
    clip.next = following->number;
  }
  if (clip.recording && now > clip.moved_at + protocol::segment_length) clip.recording->flush();
}

void Past::load_for_outputs(ClusterTime now) {
  for (const auto& [id, output] : engine_.outputs().running()) {
    const protocol::OutputSpec& spec = output->spec();
    const auto found = spec.course.from > 0s ? clips_.find(spec.course.clip) : clips_.end();
    if (found == clips_.end() || !found->second.recording) continue;
    Clip& clip = found->second;
    const Duration position = now - spec.course.start + spec.lead;
    const bool in_a_ring =
        options_.is_server ? position > clip.ring_from(now) : !engine::OutputTable::is_local(id);
    if (in_a_ring) continue;
    if (!options_.is_server && clip.recording->losses() != clip.losses_seen) {
      protocol::OutputSpec shorter = spec;  // its viewer then asks the planner for the rest
      shorter.course.until =
          std::min(spec.course.until, clip.recording->whole_until(position).value_or(position));
      output->update(shorter);
    }
    for (auto& loaded : clip.recording->load(position - 1s, position + load_ahead))
      clip.loaded[std::move(loaded)] = now;
  }
  // The server's children ask again for what they have lost in an outage.
  const Duration linger = options_.is_server ? 45s : 2s;
  for (auto& [key, clip] : clips_) {
    std::erase_if(clip.loaded, [&](const auto& one) { return now > one.second + linger; });
    if (clip.recording) clip.losses_seen = clip.recording->losses();
  }
}

void Past::trim(ClusterTime now) {
  trimmed_at_ = now;
  Bytes taken;
  std::string error;
  for (auto& [key, clip] : clips_) {
    if (!clip.recording) continue;
    clip.recording->drop_before(now.time_since_epoch() - std::max(with_grace(clip.keep), clip.longest_delay));
    if (!clip.recording->error().empty())
      error = fmt::format("the past of \"{}\" is not being recorded: {}", clip.name, clip.recording->error());
    taken += clip.recording->size();
  }
  const Bytes room = options_.room(taken);
  const auto oldest = [](const auto& clip) {
    return clip.second.recording ? clip.second.recording->oldest() : forever;
  };
  if (const auto longest = std::ranges::min_element(clips_, {}, oldest);
      taken > room && longest->second.recording) {
    Clip& clip = longest->second;
    const Duration kept = now.time_since_epoch() - oldest(*longest);
    if (clip.recording->drop_oldest_file() && kept < clip.keep) {
      shortage_ =
          fmt::format("the disk has room for only {} of the past of \"{}\"; lower its `keep`, or raise {}",
                      to_string(std::chrono::floor<std::chrono::minutes>(kept)), clip.name,
                      options_.is_server ? "--live-disk" : "`disk`");
      short_of_room_until_ = now + 10min;
    }
  }
  options_.warn(error.empty() && now < short_of_room_until_ ? shortage_ : error);

  for (auto& [key, clip] : clips_) {
    const auto first = clip.supply->store.at_or_after(protocol::PacketNumber{0});
    if (clip.timeline)
      clip.timeline->drop_before(
          std::min(first ? first->due : forever, clip.recording ? clip.recording->oldest() : forever));
  }
}

std::optional<protocol::LiveListing> Past::listing(const std::string& key, Duration from) const {
  const auto clip = clips_.find(key);
  if (clip == clips_.end() || !clip->second.timeline) return std::nullopt;
  return clip->second.timeline->listing(from);
}

std::optional<Duration> Past::whole_until(const std::string& key, Duration from) const {
  const auto clip = clips_.find(key);
  return clip != clips_.end() && clip->second.recording ? clip->second.recording->whole_until(from)
                                                        : std::nullopt;
}

std::shared_ptr<void> Past::load(const std::string& key, Duration from, Duration until) {
  const auto clip = clips_.find(key);
  if (clip == clips_.end() || !clip->second.recording ||
      (options_.is_server && from > clip->second.ring_from(options_.now())))
    return nullptr;
  return std::make_shared<std::vector<std::shared_ptr<Recording::Loaded>>>(
      clip->second.recording->load(from, until));
}

void Past::stop() {
  for (auto& [key, clip] : clips_) {
    if (clip.recording) clip.recording->flush();
  }
  if (writer_) writer_->wait();
}

}  // namespace dmcast::relay::live
