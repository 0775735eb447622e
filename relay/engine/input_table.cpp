#include "relay/engine/input_table.hpp"

namespace dmcast::relay::engine {

void InputTable::assign(const protocol::Assignment& assignment) {
  memory_ = assignment.memory;
  assign_openings(assignment.openings);
  for (const protocol::StreamId id : protocol::removed_by(assignment, assignment.inputs, inputs_)) remove(id);
  if (std::exchange(latency_, assignment.latency) != latency_) {
    for (auto& [id, entry] : inputs_) entry.input.update(entry.input.spec(), latency_);
  }
  for (const protocol::InputSpec& spec : assignment.inputs) {
    // The others are the store's business.
    spec.via == protocol::Via::rtp ? put(spec, latency_) : remove(spec.id);
  }
  for (const protocol::InputSpec& spec : assignment.inputs) {
    if (spec.backfills && inputs_.contains(spec.id)) fetch_early(inputs_.at(spec.id));
  }
  free_some();
}

void InputTable::fetch_early(Entry& patch) {
  const protocol::Schedule& course = patch.input.spec().course;
  for (const Input* input : patch.supply->inputs) {
    const protocol::InputSpec& ring = input->spec();
    if (ring.course.start >= course.start || ring.course.start + ring.buffer < course.start ||
        std::exchange(patch.fetched_early, true))
      continue;
    inputs_.at(ring.id).gaps.add(course.from, course.until);
    with_gaps_.insert(ring.id);
  }
}

void InputTable::put(const protocol::InputSpec& spec, Duration latency) {
  if (const auto known = inputs_.find(spec.id); known != inputs_.end()) {
    Input& input = known->second.input;
    if (input.spec().course.same_stream(spec.course)) {
      input.update(spec, latency);
      if (!spec.timed && input.ring().excess() > 0) shrinking_.insert(spec.id);
      return;
    }
    remove(spec.id);
  }
  Entry& entry =
      inputs_.try_emplace(spec.id, supplies_.of(spec.course.clip), spec, latency, counts_).first->second;
  entry.supply->inputs.push_back(&entry.input);
}

void InputTable::remove(protocol::StreamId id) {
  auto entry = inputs_.extract(id);
  if (!entry) return;
  active_.erase(id);
  shrinking_.erase(id);
  with_gaps_.erase(id);
  std::erase(entry.mapped().supply->inputs, &entry.mapped().input);
  store::Ring& ring = entry.mapped().input.ring();
  ring.set_capacity(0);
  if (ring.excess() > store::Ring::blocks_in_a_step) removed_.push_back(std::move(entry));
}

void InputTable::assign_openings(const std::vector<protocol::OpeningSpec>& openings) {
  std::set<SupplyPtr> former = std::exchange(with_openings_, {});
  for (const protocol::OpeningSpec& opening : openings) {
    const SupplyPtr& supply = *with_openings_.insert(supplies_.of(opening.clip)).first;
    former.erase(supply);
    if (std::exchange(supply->opening_blocks, opening.blocks) == opening.blocks) continue;

    auto ring = std::make_unique<store::Ring>(supply->store, opening.blocks);
    for (auto packet = supply->store.at_or_after(protocol::PacketNumber{0});
         packet && packet->number / protocol::packets_per_block < opening.blocks;
         packet = supply->store.at_or_after((packet->number / protocol::packets_per_block + 1) *
                                            protocol::packets_per_block)) {
      ring->put(*packet);
    }
    supply->opening = std::move(ring);
  }
  for (const SupplyPtr& supply : former) {
    supply->opening.reset();
    supply->opening_blocks = 0;
  }
}

bool InputTable::receive(const Endpoint& from, const protocol::HopPacket& hop, ClusterTime now) {
  const auto entry = inputs_.find(hop.stream);
  if (entry == inputs_.end() || entry->second.input.spec().sender != from) return false;
  accept(entry->second, hop, now);
  return true;
}

void InputTable::ingest(const ClipSupply& supply, const protocol::Packet& packet, ClusterTime now) {
  for (const Input* input : supply.inputs)
    accept(inputs_.at(input->spec().id), {input->spec().id, packet}, now);
}

bool InputTable::prepare_for(Entry& entry, const protocol::Packet& packet) {
  if (packet.payload.empty() || entry.supply->store.has_block(packet.number / protocol::packets_per_block))
    return true;
  // A full ring reuses its oldest block, unless the store has kept that.
  if (supplies_.hooks != nullptr) supplies_.hooks->make_room();
  return (!entry.input.spec().timed && entry.input.ring().full()) || make_room();
}

void InputTable::accept(Entry& entry, const protocol::HopPacket& hop, ClusterTime now) {
  ClipSupply& supply = *entry.supply;
  Input& input = entry.input;
  const store::BlockNumber block = hop.packet.number / protocol::packets_per_block;
  const bool has_payload = !hop.packet.payload.empty();
  input.receive(hop, now, prepare_for(entry, hop.packet));
  if (has_payload && !hop.repair) entry.gaps.note(hop.packet, input.spec(), now);
  if (!entry.gaps.empty()) with_gaps_.insert(hop.stream);
  if (has_payload && block < supply.opening_blocks) supply.opening->put(hop.packet);
  if (has_payload && supply.cached != nullptr) supplies_.hooks->packet_arrived(supply, hop.packet);
  active_.try_emplace(hop.stream, &entry);
  repair_at_ = std::min(repair_at_, input.repair_deadline());
}

std::optional<InputTable::Missing> InputTable::take_missing(ClusterTime now) {
  for (std::size_t left = with_gaps_.size(); left > 0; --left) {
    const auto next = with_gaps_.upper_bound(last_backfilled_);
    last_backfilled_ = next != with_gaps_.end() ? *next : *with_gaps_.begin();
    Entry& entry = inputs_.at(last_backfilled_);
    const protocol::InputSpec& spec = entry.input.spec();
    if (const auto slice = entry.gaps.take_slice(entry.supply->store, spec, latency_, now))
      return Missing{spec.id, spec.course.clip, *slice};
    if (entry.gaps.empty()) with_gaps_.erase(spec.id);
  }
  return std::nullopt;
}

void InputTable::put_back(const Missing& missing) {
  const auto entry = inputs_.find(missing.input);
  if (entry == inputs_.end()) return;
  Gap slice = missing.slice;
  slice.before -= 1us;
  entry->second.gaps.put_back(slice);
  with_gaps_.insert(missing.input);
}

void InputTable::backfill(const Missing& missing, const protocol::Packet& packet) {
  const auto found = inputs_.find(missing.input);
  if (found == inputs_.end() || found->second.input.spec().course.clip != missing.clip) return;
  Entry& entry = found->second;
  protocol::Packet held;
  if (GapList::was_lost(missing.slice) && entry.supply->store.read(packet.number, std::span(&held, 1)) == 0)
    ++counts_.backfilled;
  const bool may_grow = prepare_for(entry, packet) && entry.input.spec().timed;
  entry.input.ring().put(packet, may_grow);
  if (entry.supply->cached != nullptr) supplies_.hooks->packet_arrived(*entry.supply, packet);
}

bool InputTable::make_room() {
  const auto has_room = [&] {
    return !memory_ || supplies_.pool().size() + protocol::block_size <= *memory_;
  };
  if (!has_room()) free_some();
  if (has_room()) return true;
  // Live rings give back what they took beyond their own.
  const auto largest = std::ranges::max_element(
      active_, {}, [](const auto& entry) { return entry.second->input.ring().excess(); });
  if (largest != active_.end()) largest->second->input.ring().shrink(1);
  return has_room();
}

void InputTable::free_some() {
  if (!removed_.empty()) {
    store::Ring& ring = removed_.front().mapped().input.ring();
    ring.shrink();
    if (ring.empty()) removed_.pop_front();
  }
  std::erase_if(shrinking_, [&](protocol::StreamId id) {
    store::Ring& ring = inputs_.at(id).input.ring();
    ring.shrink();
    return ring.excess() == 0;
  });
}

void InputTable::request_repairs(ClusterTime now, Duration round_trip, protocol::DatagramSender& sender) {
  repair_at_ = never;
  for (const auto& [id, entry] : active_) {
    entry->input.request_repairs(now, round_trip, sender);
    repair_at_ = std::min(repair_at_, entry->input.repair_deadline());
  }
}

std::int64_t InputTable::sweep(ClusterTime now) {
  // Streams count as concurrent if they were all heard in two sweeps in a row. One that takes over the
  // link from another shares only one sweep with it.
  std::int64_t concurrent = 0;
  for (const auto& [id, entry] : active_) {
    entry->input.expire(now, entry->supply->lateness);
    if (entry->input.note_sweep()) ++concurrent;
  }
  std::erase_if(active_, [](const auto& item) {
    Entry& entry = *item.second;
    entry.supply->lateness = {};
    return entry.input.ring().empty() && entry.input.repair_deadline() == never;
  });
  return concurrent;
}

std::int64_t InputTable::streams_arriving(ClusterTime now) const {
  return std::ranges::count_if(active_, [&](const auto& item) {
    const Input& input = item.second->input;
    return now < input.last_heard() + 1s && now < input.spec().course.start + input.spec().course.until;
  });
}

}  // namespace dmcast::relay::engine
