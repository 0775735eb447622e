#include "relay/engine/output_table.hpp"

namespace dmcast::relay::engine {

void OutputTable::assign(const protocol::Assignment& assignment, ClusterTime now) {
  for (const protocol::StreamId id : protocol::removed_by(assignment, assignment.outputs, outputs_))
    withdraw(id, now);
  for (const protocol::OutputSpec& spec : assignment.outputs) put(spec);
}

void OutputTable::put(const protocol::OutputSpec& spec) {
  if (const Output* known = find(spec.id)) {
    const protocol::OutputSpec& old = known->spec();
    if (!old.course.same_stream(spec.course) || old.framing != spec.framing ||
        old.to.has_value() != spec.to.has_value())
      remove(spec.id);
  }
  const auto [place, fresh] = outputs_.try_emplace(spec.id, spec, supplies_.of(spec.course.clip), context_);
  Entry& entry = place->second;
  entry.planned = true;
  if (fresh && spec.to) {
    entry.sink.emplace(spec.framing == protocol::Framing::hop ? hop_ : push_, *spec.to, spec.framing,
                       spec.id);
    entry.output.attach(&*entry.sink);
    tell_store(entry);
  } else if (entry.output.spec() != spec) {
    forget_request(entry.output.spec());
    entry.output.update(spec);
    if (entry.sink) entry.sink->to = *spec.to;
    tell_store(entry);
  }
  if (!spec.request.empty()) requests_[spec.request] = spec.id;
  reschedule(entry);
}

void OutputTable::withdraw(protocol::StreamId id, ClusterTime now) {
  const auto entry = outputs_.find(id);
  if (entry == outputs_.end() || is_local(id)) return;
  // The planner forgets a viewer whose time is up, but a slow reader may still be at it.
  const Output& output = entry->second.output;
  const protocol::Schedule& course = output.spec().course;
  entry->second.planned = false;
  if (!output.playing() || entry->second.sink || now < course.start + course.until) remove(id);
}

void OutputTable::remove(protocol::StreamId id) {
  Entry& entry = outputs_.at(id);
  entry.output.end(Ending::cancelled);
  entry.output.attach(nullptr);
  tell_store(entry);
  forget_request(entry.output.spec());
  wakes_.erase({entry.wakes_at, id});
  note_state(entry);
  outputs_.erase(id);
}

void OutputTable::forget_request(const protocol::OutputSpec& spec) {
  if (const auto request = requests_.find(spec.request);
      request != requests_.end() && request->second == spec.id)
    requests_.erase(request);
}

Output* OutputTable::find(protocol::StreamId id) {
  const auto entry = outputs_.find(id);
  return entry != outputs_.end() ? &entry->second.output : nullptr;
}

const protocol::OutputSpec* OutputTable::find_request(const std::string& request) const {
  const auto id = requests_.find(request);
  if (id == requests_.end()) return nullptr;
  const Output& output = outputs_.at(id->second).output;
  return output.ended() ? nullptr : &output.spec();
}

bool OutputTable::attach(protocol::StreamId id, Sink& sink, std::optional<protocol::PacketNumber> resume_at) {
  Entry& entry = outputs_.at(id);
  if (entry.output.attached()) return false;
  entry.output.attach(&sink, resume_at);
  tell_store(entry);
  reschedule(entry);
  return true;
}

void OutputTable::detach(protocol::StreamId id, const Sink& sink) {
  const auto entry = outputs_.find(id);
  if (entry == outputs_.end() || !entry->second.output.sends_to(sink)) return;
  entry->second.output.attach(nullptr);
  if (!entry->second.planned) return remove(id);
  tell_store(entry->second);
  reschedule(entry->second);
}

protocol::StreamId OutputTable::add_local(protocol::OutputSpec spec) {
  do {
    spec.id = ++last_local_id_ | first_local_id;
  } while (outputs_.contains(spec.id));
  outputs_.try_emplace(spec.id, spec, supplies_.of(spec.course.clip), context_).first->second.planned = false;
  return spec.id;
}

void OutputTable::shift_local(Duration step) {
  for (auto& [id, entry] : outputs_) {
    if (!is_local(id)) continue;
    entry.output.shift(step);
    tell_store(entry);
    reschedule(entry);
  }
}

void OutputTable::tell_store(Entry& entry) const {
  if (supplies_.hooks != nullptr) supplies_.hooks->output_changed(entry.output);
}

void OutputTable::reschedule(Entry& entry) {
  const protocol::StreamId id = entry.output.spec().id;
  wakes_.erase({entry.wakes_at, id});
  entry.wakes_at = entry.output.deadline();
  if (entry.wakes_at < never) wakes_.insert({entry.wakes_at, id, &entry});
  note_state(entry);
}

void OutputTable::note_state(Entry& entry) {
  const bool stands_by = entry.output.running() && entry.output.stands_by();
  if (std::exchange(entry.standing_by, stands_by) != stands_by) standing_by_ += stands_by ? 1 : -1;
  if (std::exchange(entry.running, entry.output.running() && !stands_by) == entry.running) return;
  if (entry.running) {
    running_[entry.output.spec().id] = &entry.output;
  } else {
    running_.erase(entry.output.spec().id);
  }
}

void OutputTable::repair(const protocol::Nack& nack, ClusterTime now) {
  Output* output = find(nack.stream);
  if (output == nullptr) return;
  const auto shares_its_link = [&](const auto& other) {
    return other.second->spec().to == output->spec().to;
  };
  output->repair(nack, output->spec().link_streams > 0 ? std::ranges::count_if(running_, shares_its_link) : 1,
                 now);
}

void OutputTable::advance(ClusterTime now) {
  while (deadline() <= now) {
    auto wake = wakes_.extract(wakes_.begin());
    Entry& entry = *wake.value().entry;
    entry.output.advance(now);
    note_state(entry);
    wake.value().time = entry.wakes_at = entry.output.deadline();
    if (entry.wakes_at < never) wakes_.insert(std::move(wake));
  }
}

}  // namespace dmcast::relay::engine
