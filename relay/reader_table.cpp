#include "relay/reader_table.hpp"

namespace dmcast::relay {

void ReaderTable::assign(const protocol::Assignment& assignment) {
  for (const protocol::InputSpec& spec : assignment.inputs) {
    Promise& promise = promises_[spec.id];
    if (promise.spec == spec) continue;
    by_time_.erase({promise.begins(), spec.id});
    const bool was_pushed = promise.reader != 0 && promise.spec.via == protocol::Via::rtp;
    promise.spec = spec;
    promise.supply = supplies_.of(spec.course.clip);
    by_time_[{promise.begins(), spec.id}] = &promise;
    begin(promise);
    // Its readers were waiting for RTP, and must now ask.
    if (was_pushed && spec.via != protocol::Via::rtp) storage_.store.readers.look_again(now_());
  }
  // Last, so that what one promise hands over to another stays pinned throughout.
  for (const protocol::StreamId id : protocol::removed_by(assignment, assignment.inputs, promises_))
    remove(id);
}

void ReaderTable::remove(protocol::StreamId input) {
  const auto promise = promises_.find(input);
  if (promise == promises_.end()) return;
  if (promise->second.reader != 0) storage_.store.readers.remove(promise->second.reader, now_());
  by_time_.erase({promise->second.begins(), input});
  promises_.erase(promise);
}

void ReaderTable::begin(Promise& promise) {
  const store::ReaderId former = std::exchange(promise.reader, 0);
  if (promise.supply->cached != nullptr || promise.spec.via == protocol::Via::rtp)
    promise.reader =
        storage_.store.readers.add(store::Reader::promise(promise.spec, promise.supply->cached), now_());
  if (former != 0) storage_.store.readers.remove(former, now_());
}

void ReaderTable::output_changed(engine::Output& output) {
  Sending& sending = outputs_[output.spec().id];
  if (std::exchange(sending.output, &output) == nullptr) sending.urgency = std::exchange(next_urgency_, {});
  begin(sending);
  if (!output.attached()) outputs_.erase(output.spec().id);
}

void ReaderTable::begin(Sending& sending) {
  using Role = store::Reader::Role;
  engine::Output& output = *sending.output;
  const protocol::Schedule& course = output.spec().course;
  store::Readers& readers = storage_.store.readers;
  const auto former = std::exchange(sending.readers, {});

  if (store::CachedClip* clip = output.attached() && !output.stands_by() ? output.supply().cached : nullptr) {
    store::Reader reader{.clip = clip, .start = course.start, .from = course.from, .until = course.until};
    if (engine::OutputTable::is_local(output.spec().id) && !sending.urgency) {
      // The planner has made this viewer no promise, so the relay does.
      reader.role = Role::holding;
      if (!store::Store::holds_rest(*clip, course.from)) {
        reader.role = Role::fetched_ring;
        reader.cost = storage_.store.fetches.cost_of(*clip);
        reader.connection = output.spec().id;
      }
      sending.readers.push_back(readers.add(reader, now_()));
    }
    sending.readers.push_back(readers.add({.role = sending.urgency ? Role::child : Role::viewer,
                                           .clip = clip,
                                           .start = course.start,
                                           .from = course.from,
                                           .until = course.until,
                                           .urgency = sending.urgency.value_or(protocol::Urgency::reserved),
                                           .cursor = output.cursor()},
                                          now_()));
  }
  for (const store::ReaderId id : former) readers.remove(id, now_());
}

void ReaderTable::indexed(const store::CachedClip& clip) {
  for (auto& [id, promise] : promises_) {
    if (promise.supply->cached == &clip) begin(promise);
  }
  for (auto& [id, sending] : outputs_) {
    if (sending.output->supply().cached == &clip) begin(sending);
  }
}

Duration ReaderTable::ring_time() const {
  const ClusterTime now = now_();
  Duration total{};
  for (auto entry = by_time_.begin(); entry != by_time_.end() && entry->first.first <= now; ++entry) {
    const protocol::InputSpec& spec = entry->second->spec;
    if (spec.via == protocol::Via::rtp)
      total += std::min({spec.buffer, now - entry->first.first, spec.course.until - spec.course.from});
  }
  return total;
}

}  // namespace dmcast::relay
