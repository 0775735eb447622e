#include "relay/engine/engine.hpp"

#include <algorithm>

namespace dmcast::relay::engine {
namespace {

constexpr Duration sweep_interval = 6 * ticks_per_shift * tick;
constexpr Duration echo_interval = 1s;
constexpr Duration idle_echo_interval = 5s;  // on a link that has no stream and answers
constexpr int echoes_until_silent = 5;
constexpr std::size_t most_early_packets = 1024;
constexpr Duration longest_early_wait = 1s;

}  // namespace

Engine::Engine(protocol::DatagramSender& hop, protocol::DatagramSender& push, std::size_t burst_limit,
               std::pmr::memory_resource& memory)
    : hop_(hop), push_(push), memory_(memory), context_{status_.sent, deliveries_, burst_limit} {}

void Engine::provide(const std::string& clip, std::shared_ptr<const protocol::PacketSource> file) {
  supply_of(clip).file = std::move(file);
}

void Engine::ingest(const std::string& clip, const protocol::Packet& packet, ClusterTime now) {
  for (auto& [id, input] : inputs_) {
    if (input.spec().course.clip == clip) accept(input, {id, packet}, now);
  }
}

void Engine::receive(const Endpoint& from, protocol::ByteView datagram, ClusterTime now) {
  if (const auto hop = protocol::parse_hop_packet(datagram)) {
    if (receive_packet(from, *hop, now)) return;
    if (early_.size() < most_early_packets) {
      early_.push_back({from, {datagram.begin(), datagram.end()}, now});
      sweep_at_ = std::min(sweep_at_, next_tick(now + sweep_interval));
      return;
    }
  } else if (const auto feedback = protocol::parse_feedback(datagram)) {
    if (receive_feedback(from, *feedback, now)) return;
  }
  ++status_.strays;
}

bool Engine::receive_packet(const Endpoint& from, const protocol::HopPacket& hop, ClusterTime now) {
  const auto input = inputs_.find(hop.stream);
  if (input == inputs_.end() || input->second.spec().sender != from) return false;
  accept(input->second, hop, now);
  return true;
}

void Engine::accept(Input& input, const protocol::HopPacket& hop, ClusterTime now) {
  input.receive(hop, now);
  repair_at_ = std::min(repair_at_, input.repair_deadline());
  if (sweep_at_ == never) sweep_at_ = next_tick(now + sweep_interval);
}

bool Engine::receive_feedback(const Endpoint& from, const protocol::Feedback& feedback, ClusterTime now) {
  if (const auto* nack = std::get_if<protocol::Nack>(&feedback)) {
    const auto outlet = outlets_.find(nack->stream);
    if (outlet == outlets_.end() || outlet->second.output.spec().to != from) return false;
    outlet->second.output.repair(*nack);
    hop_.flush();  // before the next arrival can reuse a block that a repair points into
    return true;
  }
  const protocol::Echo& echo = std::get<protocol::Echo>(feedback);
  if (echo.reply) {
    if (from != parent_) return false;
    const Duration sample = std::clamp<Duration>(now.time_since_epoch() - echo.sent, 0s, 10s);
    status_.round_trip = status_.round_trip == 0s ? sample : (3 * status_.round_trip + sample) / 4;
    unanswered_echoes_ = 0;
    if (inputs_.empty()) echo_at_ = now + idle_echo_interval;
    return true;
  }
  if (std::ranges::find(children_, from) == children_.end()) return false;
  hop_.send_now(from, encode(protocol::Echo{echo.stream, echo.sent, true}));
  return true;
}

void Engine::advance(ClusterTime now) {
  // Whatever frees packets comes first, because bursts point into the rings until they are flushed.
  if (now >= sweep_at_) sweep(now);
  if (now >= echo_at_) test_parent(now);
  if (now >= repair_at_) {
    repair_at_ = never;
    for (auto& [id, input] : inputs_) {
      input.request_repairs(now, status_.round_trip, hop_);
      repair_at_ = std::min(repair_at_, input.repair_deadline());
    }
  }
  while (!wakes_.empty() && wakes_.front().time <= now) {
    std::pop_heap(wakes_.begin(), wakes_.end());
    Wake& wake = wakes_.back();
    wake.output->advance(now);
    wake.time = wake.output->deadline();
    if (wake.time >= never) {
      wakes_.pop_back();
    } else {
      std::push_heap(wakes_.begin(), wakes_.end());
    }
  }
  hop_.flush();
  push_.flush();
}

ClusterTime Engine::deadline() const {
  return std::min({sweep_at_, echo_at_, repair_at_, wakes_.empty() ? never : wakes_.front().time});
}

void Engine::reschedule() {
  wakes_.clear();
  for (auto& [id, outlet] : outlets_) {
    if (outlet.output.deadline() < never) wakes_.push_back({outlet.output.deadline(), &outlet.output});
  }
  std::make_heap(wakes_.begin(), wakes_.end());
}

void Engine::test_parent(ClusterTime now) {
  hop_.send_now(*parent_, encode(protocol::Echo{.sent = now.time_since_epoch()}));
  unanswered_echoes_ = std::min(unanswered_echoes_ + 1, echoes_until_silent + 1);
  echo_at_ = next_tick(now + echo_interval);
}

void Engine::sweep(ClusterTime now) {
  status_.peak_buffered = std::max(status_.peak_buffered, buffered());
  status_.strays +=
      std::erase_if(early_, [&](const Early& early) { return now > early.arrived + longest_early_wait; });

  for (auto& [clip, supply] : supplies_) {
    supply.lateness = {};
    supply.store.trim();
  }
  for (const auto& [id, outlet] : outlets_) outlet.output.claim_packets(now);

  // Streams count as concurrent if they were all heard in two sweeps in a row. One that takes over the
  // link from another shares only one sweep with it.
  std::int64_t concurrent = 0;
  bool busy = !early_.empty();
  for (auto& [id, input] : inputs_) {
    input.expire(now, supplies_.at(input.spec().course.clip).lateness);
    busy = busy || input.holds_packets();
    if (input.note_sweep()) ++concurrent;
  }
  status_.peak_streams_in = std::max(status_.peak_streams_in, concurrent);
  sweep_at_ = busy ? next_shift(now + sweep_interval - tick, 0) : never;  // on a wake-up that it shares
}

Bytes Engine::buffered() const {
  Bytes total;
  for (const auto& [clip, supply] : supplies_) total += supply.store.size();
  return total;
}

const protocol::OutputSpec* Engine::find_request(const std::string& request) const {
  const auto id = requests_.find(request);
  if (id == requests_.end()) return nullptr;
  const Output& output = outlets_.at(id->second).output;
  return output.ended() ? nullptr : &output.spec();
}

bool Engine::attach(protocol::StreamId id, Sink& sink, std::optional<protocol::PacketNumber> resume_at) {
  Output& output = outlets_.at(id).output;
  if (output.attached()) return false;
  output.attach(&sink, resume_at);
  reschedule();
  return true;
}

void Engine::detach(protocol::StreamId id, const Sink& sink) {
  const auto outlet = outlets_.find(id);
  if (outlet == outlets_.end() || !outlet->second.output.sends_to(sink)) return;
  outlet->second.output.attach(nullptr);
  reschedule();
}

void Engine::repair(const protocol::Nack& nack) {
  const auto outlet = outlets_.find(nack.stream);
  if (outlet != outlets_.end()) outlet->second.output.repair(nack);
}

protocol::EngineStatus Engine::status(ClusterTime now) const {
  protocol::EngineStatus status = status_;
  status.buffered = buffered();
  status.peak_buffered = std::max(status.peak_buffered, status.buffered);
  status.parent_silent = unanswered_echoes_ > echoes_until_silent;
  for (const auto& [id, input] : inputs_) {
    const protocol::Schedule& course = input.spec().course;
    if (now < input.last_heard() + 1s && now < course.start + course.until) ++status.streams_in;
  }
  for (const auto& [id, outlet] : outlets_) {
    if (outlet.output.playing()) ++status.viewers;
  }
  return status;
}

}  // namespace dmcast::relay::engine
