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
  free_some();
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
  entry.supply->inputs.insert(&entry.input);
}

void InputTable::remove(protocol::StreamId id) {
  auto entry = inputs_.extract(id);
  if (!entry) return;
  active_.erase(id);
  shrinking_.erase(id);
  entry.mapped().supply->inputs.erase(&entry.mapped().input);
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

void InputTable::accept(Entry& entry, const protocol::HopPacket& hop, ClusterTime now) {
  ClipSupply& supply = *entry.supply;
  Input& input = entry.input;
  const store::BlockNumber block = hop.packet.number / protocol::packets_per_block;
  const bool has_payload = !hop.packet.payload.empty();
  const bool takes_a_block = has_payload && !supply.store.has_block(block);
  // A full ring reuses its oldest block, unless the store has kept that.
  if (takes_a_block && supplies_.hooks != nullptr) supplies_.hooks->make_room();
  input.receive(hop, now, !takes_a_block || (!input.spec().timed && input.ring().full()) || make_room());
  if (has_payload && block < supply.opening_blocks) supply.opening->put(hop.packet);
  if (has_payload && supply.cached != nullptr) supplies_.hooks->packet_arrived(supply, hop.packet);
  active_.try_emplace(hop.stream, &entry);
  repair_at_ = std::min(repair_at_, input.repair_deadline());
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
