#include "relay/relay_store.hpp"

#include "common/base/log.hpp"

namespace dmcast::relay {
namespace {

constexpr Duration store_tick = 1s;
constexpr std::uint64_t ticks_between_saves = 5;
/// A clip's index is asked for this long before a connection of it begins.
constexpr Duration index_notice = 30s;
constexpr std::string_view meter_file = "usage.json";

/// Calls `take` with the content of one of a relay's own files, if it is there and sound.
template <typename Take>
void read_own_file(const std::filesystem::path& path, Take take) {
  try {
    if (std::error_code ignored; std::filesystem::exists(path, ignored)) take(read_file(path));
  } catch (const BadInput& error) {
    log::warn("{} is not used: {}", path.string(), error.what());
  }
}

}  // namespace

RelayStore::RelayStore(io::Loop& loop, engine::Engine& engine, link::PeerLinks& peers,
                       const viewers::access::Catalog& catalog, Options options)
    : engine_(engine),
      peers_(peers),
      catalog_(catalog),
      options_(std::move(options)),
      parent_(loop, link_handlers()),
      storage_(loop, engine, parent_, options_.folder,
               {options_.now, [this](store::CachedClip& clip) { readers_.indexed(clip); }, options_.wake}),
      readers_(storage_, engine.supplies(), options_.now),
      goals_(storage_.store, readers_),
      path_(engine, peers, parent_, storage_.store, options_.now),
      backfiller_(loop, engine, parent_, storage_.store.fetches, options_.now),
      timer_(loop, [this] { tick(); }) {
  engine.supplies().hooks = &readers_;
  engine.supplies().content_of = [this](const std::string& key) {
    const protocol::ClipEntry* clip = catalog_.find_key(key);
    return clip != nullptr && !clip->digest.empty() ? clip->digest : key;
  };
  timer_.every(store_tick);
}

RelayStore::~RelayStore() {
  engine_.supplies().hooks = nullptr;
  engine_.supplies().content_of = {};
}

link::FetchClient::Handlers RelayStore::link_handlers() {
  return {.on_packet = [this](const auto& fetch, const auto& packet,
                              bool first) { storage_.take_fetched(fetch, packet, first); },
          .on_ended = [this](protocol::StreamId id,
                             bool whole) { storage_.store.fetch_ended(id, whole, options_.now()); },
          .on_link =
              [this](bool /*up*/) {
                storage_.store.link_changed(options_.now());
                path_.choose_transport();
                options_.on_news();
                options_.wake();
              },
          .on_tunnelled =
              [this](protocol::ByteView datagram) {
                if (state_.parent) peers_.receive_tunnelled(*state_.parent, datagram);
              },
          .on_received =
              [this](std::uint64_t packets, std::uint64_t bytes) {
                engine_.count_fetched(packets, bytes);
                if (storage_.store.fetches.has_spare_fetches()) engine_.probe().hurry(options_.now());
                options_.wake();
              }};
}

std::optional<SavedState> RelayStore::restore() {
  if (options_.folder.empty()) return std::nullopt;
  std::optional<SavedState> saved;
  read_own_file(options_.folder / meter_file, [&](const std::string& text) { meter_.restore(text); });
  read_own_file(options_.folder / SavedState::file_name,
                [&](const std::string& text) { saved = SavedState::parse(text); });
  if (saved) state_.fetch = saved->fetch;
  return saved;
}

void RelayStore::set_fetch_address(const std::optional<Endpoint>& address) {
  if (std::exchange(state_.fetch, address) != address && !catalog_.all().empty()) state_unsaved_ = true;
}

void RelayStore::configure(const protocol::Configuration& configuration) {
  const bool changes_clips =
      !configuration.assignment.delta || !configuration.clips.empty() || !configuration.removed_clips.empty();
  const bool changes_settings = configuration.store && *configuration.store != state_.store;
  catalog_changed_ = catalog_changed_ || changes_clips || changes_settings;
  state_unsaved_ = state_unsaved_ || (configuration.store && changes_clips) || changes_settings ||
                   (changes_clips && configuration.assignment.delta);
  const protocol::Assignment& assignment = configuration.assignment;
  state_unsaved_ = state_unsaved_ || !assignment.peers.empty() || !assignment.removed_peers.empty();
  state_.latency = assignment.latency;
  state_.parent = assignment.parent;
  if (changes_settings) storage_.store.configure(state_.store = *configuration.store);

  std::optional<link::FetchClient::Parent> parent;
  if (const protocol::Peer* peer = state_.parent ? peers_.find(*state_.parent) : nullptr;
      peer != nullptr && state_.store.parent)
    parent = {*state_.store.parent, protocol::fetch_key(peer->key)};
  parent_.connect(parent, 2s + state_.store.notice);

  readers_.assign(assignment);
  for (const protocol::InputSpec& input : assignment.inputs) {
    const protocol::ClipEntry* clip = catalog_.find_key(input.course.clip);
    if (clip != nullptr && !clip->live &&
        input.course.start + input.course.from < options_.now() + index_notice)
      ask_for_index(clip->digest);
  }
}

void RelayStore::advance(ClusterTime now) {
  storage_.store.advance(now);
  backfiller_.wake();
}

void RelayStore::backfill(const protocol::Backfill& request, protocol::BackfillHandlers handlers) {
  const engine::SupplyPtr supply = engine_.supplies().of(request.clip);
  const engine::ClipSupply::Stretch held = supply->between(request.from, request.until);
  if (!held.whole && state_.store.parent) return backfiller_.ask_for_child(request, std::move(handlers));
  for (const protocol::Packet& packet : held.packets) handlers.on_packet(packet);
  handlers.on_ended(true);
}

std::set<std::string> RelayStore::held_clips() const {
  std::set<std::string> digests;
  for (const auto& [digest, clip] : storage_.store.cache.clips()) {
    if (clip.is_whole()) digests.insert(digest);
  }
  return digests;
}

void RelayStore::ask_parent(const protocol::Query& query, const OnAnswer& on_answer) {
  if (!parent_.linked()) return on_answer({});
  parent_.query(query, [on_answer](std::optional<protocol::QueryAnswer> answer) {
    on_answer(std::move(answer).value_or(protocol::QueryAnswer()));
  });
}

std::shared_ptr<void> RelayStore::load(engine::ClipSupply& supply, Duration from, Duration until) {
  if (supply.cached == nullptr) return nullptr;
  store::Readers& readers = storage_.store.readers;
  const store::ReaderId id = readers.add(
      {.role = store::Reader::Role::download, .clip = supply.cached, .from = from, .until = until},
      options_.now());
  return {&readers, [this, id](store::Readers* owner) { owner->remove(id, options_.now()); }};
}

bool RelayStore::has_file(const engine::ClipSupply& supply) const {
  return supply.cached != nullptr && supply.cached->is_held_on_disk();
}

std::optional<io::FileRanges> RelayStore::take_ranges(engine::ClipSupply& supply, Duration from,
                                                      Duration until) {
  if (!has_file(supply)) return std::nullopt;
  store::CachedClip& clip = *supply.cached;
  auto ranges = storage_.disk->locate(
      clip, protocol::segment_at(from), protocol::segment_at(std::min(until, clip.end())),
      [&](store::CheckedFile& file) { return file.ranges(clip.index, from, until); });
  if (!ranges) return std::nullopt;
  for (auto segment = protocol::segment_at(from);
       protocol::start_of(segment + 1) <= std::min(until, clip.end()); ++segment)
    store::SegmentCache::note_use(clip, segment, options_.now());
  engine_.count_sent(ranges->size() / clip.index.payload_size, ranges->size());
  return ranges;
}

std::optional<io::FileRanges> RelayStore::take_bytes(engine::ClipSupply& supply, std::uint64_t first,
                                                     std::uint64_t end) {
  if (!has_file(supply)) return std::nullopt;
  store::CachedClip& clip = *supply.cached;
  const std::size_t payload_size = clip.index.payload_size;
  const protocol::SegmentNumber segment = clip.index.segment_of(first / payload_size);
  auto ranges = storage_.disk->locate(
      clip, segment, segment, [&](store::CheckedFile& file) { return file.bytes(clip.index, first, end); });
  if (!ranges) return std::nullopt;
  if (first == clip.index.first_packets[segment] * payload_size)
    store::SegmentCache::note_use(clip, segment, options_.now());
  engine_.count_sent(ranges->size() / payload_size, ranges->size());
  return ranges;
}

bool RelayStore::has_spare_memory() const {
  return state_.store.memory == Bytes() ||
         storage_.store.room.spare(store::in_memory) > 4 * protocol::block_size.count;
}

void RelayStore::ask_for_index(const std::string& digest) {
  if (storage_.store.cache.find(digest) != nullptr || !parent_.linked() ||
      catalog_.with_digest(digest).empty() || !asked_.insert(digest).second)
    return;
  look_up({.clip = digest}, [this, digest](const protocol::QueryAnswer&) { asked_.erase(digest); });
}

void RelayStore::look_up(const protocol::Query& query, OnAnswer on_answer) {
  const store::CachedClip* clip = storage_.store.cache.find(query.clip);
  const bool knows_all =
      clip != nullptr && (state_.store.parent_is_server ||
                          store::Store::holds_rest(*clip, clip->index.keyframe_before(query.from)));
  if (knows_all || !parent_.linked()) {
    parent_.probe();  // so that a viewer who needs the link soon learns if it is down
    return on_answer(complete(query, {}));
  }
  parent_.query({.clip = query.clip, .from = query.from, .wants_index = clip == nullptr},
                [this, query, on_answer = std::move(on_answer)](std::optional<protocol::QueryAnswer> above) {
                  if (above && above->index) storage_.add_clip(query.clip, std::move(*above->index));
                  on_answer(complete(query, std::move(above).value_or(protocol::QueryAnswer())));
                });
}

protocol::QueryAnswer RelayStore::complete(const protocol::Query& query, protocol::QueryAnswer above) {
  store::Store& store = storage_.store;
  protocol::QueryAnswer answer{.cut_off = !parent_.linked() && engine_.probe().silent() ? options_.name
                                                                                        : above.cut_off};
  const store::CachedClip* clip = store.cache.find(query.clip);
  if (clip == nullptr) return answer;

  if (query.wants_index) answer.index = clip->index;
  const Duration from = clip->index.keyframe_before(query.from);
  // Without room of its own, it has only what is passing.
  if (store.room.capacity(store::in_memory) > 0 || clip->held_in[store::on_disk] > clip->empty)
    answer.holdings = store::Store::holdings(*clip, from);
  for (protocol::Holding& holding : answer.holdings) holding.node = options_.name;
  const bool holds_rest = !answer.holdings.empty() && store::Store::holds_rest(*clip, from);
  answer.holdings.insert(answer.holdings.end(), above.holdings.begin(), above.holdings.end());

  const bool link_has_room =
      !store.fetches.is_limited() ||
      store.readers.promised_load(options_.now()) + store.fetches.cost_of(*clip) <= store.fetches.limit();
  const bool memory_has_room = state_.store.memory == Bytes() ||
                               store.room.spare(store::in_memory) >=
                                   3 * store.cache.cost(*clip, store::in_memory) / clip->index.segments();
  answer.can_serve =
      memory_has_room &&
      (holds_rest || (above.can_serve && link_has_room && !meter_.has_reached(state_.store.monthly_data)));
  return answer;
}

std::optional<std::string> RelayStore::source_of(const protocol::Fetch& fetch) {
  const store::CachedClip* clip = storage_.store.cache.find(fetch.course.clip);
  if (clip == nullptr) ask_for_index(fetch.course.clip);
  if (clip == nullptr || fetch.course.from >= clip->end()) return std::nullopt;
  const bool held = clip->has(protocol::segment_at(fetch.course.from));
  if (!held && fetch.urgency == protocol::Urgency::fill &&
      (!parent_.linked() || meter_.has_reached(state_.store.monthly_data)))
    return std::nullopt;
  readers_.expect_fetch(fetch.urgency);
  return clip->digest;
}

Duration RelayStore::keyframe_before(const std::string& digest, Duration position) {
  const store::CachedClip* clip = storage_.store.cache.find(digest);
  return clip != nullptr ? clip->index.keyframe_before(position) : position;
}

void RelayStore::tick() {
  const ClusterTime now = options_.now();
  store::Store& store = storage_.store;
  meter_unsaved_ = meter_.read(engine_.status(now), now) || meter_unsaved_;
  store.filler.set_paused(meter_.has_reached(state_.store.monthly_data));
  if (engine_.probe().silent()) parent_.probe();
  path_.choose_transport();

  storage_.set_ring_time(state_.store.memory_time > 0s ? readers_.ring_time() : 0s);
  storage_.tidy();
  if (std::exchange(catalog_changed_, false)) goals_.match(catalog_);
  // What the disk has must be known first, or it would be fetched again.
  if (!storage_.disk || storage_.disk->scanned()) {
    for (const std::string& digest : goals_.update(now)) ask_for_index(digest);
  }
  for (const auto& [time, promise] : readers_.promises()) {
    if (time.first > now + index_notice) break;
    if (promise->supply->cached == nullptr && !promise->spec.timed) ask_for_index(promise->supply->clip);
  }
  if (++ticks_ % ticks_between_saves == 1 || state_unsaved_) save();
  options_.wake();
}

void RelayStore::save() {
  if (!storage_.disk) return;
  if (std::exchange(meter_unsaved_, false))
    storage_.disk->write_file(std::string(meter_file), [meter = meter_] { return meter.saved(); });
  if (!std::exchange(state_unsaved_, false)) return;
  SavedState state = state_;
  state.peers = peers_.all();
  for (const auto& [name, clip] : catalog_.all()) state.clips.push_back(clip);
  storage_.disk->write_file(std::string(SavedState::file_name),
                            [state = std::move(state)] { return state.text(); });
}

void RelayStore::stop() {
  meter_unsaved_ = meter_.read(engine_.status(options_.now()), options_.now()) || meter_unsaved_;
  save();
  if (storage_.disk) storage_.disk->flush();
}

std::optional<protocol::StoreStatus> RelayStore::status(Listing listing) {
  const store::Store& store = storage_.store;
  const protocol::StoreSettings& settings = state_.store;
  protocol::StoreStatus status{.linked = parent_.linked(),
                               .disk_bytes = {store.cache.taken(store::on_disk)},
                               .disk_capacity = {store.room.capacity(store::on_disk)}};
  if (storage_.disk) {
    status.damaged_segments = storage_.disk->damaged();
    status.warnings = storage_.disk->warnings();
  } else if (settings.disk > Bytes() || settings.monthly_data) {
    status.warnings.emplace_back("`disk` and `monthly_data` need a folder; start its daemon with --disk DIR");
  }
  if (settings.parent && !parent_.linked() && !parent_.error().empty() && !engine_.probe().silent()) {
    status.warnings.push_back(
        fmt::format("no TCP passes to its parent at {} ({}), so every viewer's stream crosses the link "
                    "whole; check the firewalls",
                    to_string(*settings.parent), parent_.error()));
  }
  meter_.report(status, settings.monthly_data);
  goals_.report(status);
  if (listing != Listing::none) list_clips(status, listing == Listing::all);
  return status;
}

void RelayStore::list_clips(protocol::StoreStatus& status, bool all) {
  std::map<std::string, protocol::StoredClip> before = std::exchange(reported_, {});
  if (all) before.clear();
  for (const auto& [digest, clip] : storage_.store.cache.clips()) {
    if (clip.held == clip.empty) continue;
    const protocol::StoredClip now{digest,
                                   std::max(1, static_cast<int>(100 * clip.held / clip.segments.size())),
                                   clip.held_in[store::on_disk] == clip.held};
    if (const auto known = before.extract(digest); !known || known.mapped() != now)
      status.clips.push_back(now);
    reported_.emplace(digest, now);
  }
  for (const auto& [digest, gone] : before) status.clips.push_back({digest});
}

}  // namespace dmcast::relay
