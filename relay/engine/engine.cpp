#include "relay/engine/engine.hpp"

#include <algorithm>

namespace dmcast::relay::engine {
namespace {

constexpr Duration sweep_interval = 6 * ticks_per_shift * tick;
constexpr std::size_t most_early_packets = 1024;
constexpr Duration longest_early_wait = 1s;

}  // namespace

Engine::Engine(protocol::DatagramSender& hop, protocol::DatagramSender& push, std::size_t burst_limit,
               std::pmr::memory_resource& memory)
    : hop_(hop), push_(push), context_{status_.sent, reports_, burst_limit}, pool_(memory) {}

void Engine::assign(const protocol::Assignment& assignment, ClusterTime now) {
  context_.patience = assignment.latency + 250ms;  // well within the tail that the planner gives each ring
  probe_.set_parent(assignment.parent, now);
  if (assignment.children) children_ = {assignment.children->begin(), assignment.children->end()};

  inputs_.assign(assignment);
  outputs_.assign(assignment, now);
  if (inputs_.freeing()) free_at_ = next_tick(now + 1us);
  std::erase_if(early_, [&](const Early& early) {
    return inputs_.receive(early.from, *protocol::parse_hop_packet(early.datagram), now);
  });
}

void Engine::provide(const std::string& clip, std::shared_ptr<const protocol::ClipFile> file) {
  const SupplyPtr supply = files_[clip] = supplies_.of(clip);
  supply->file = std::move(file);
  if (!supply->file) files_.erase(clip);
}

void Engine::ingest(const std::string& clip, const protocol::Packet& packet, ClusterTime now) {
  inputs_.ingest(*supplies_.of(clip), packet, now);
  sweep_soon(now);
}

void Engine::receive(const Endpoint& from, protocol::ByteView datagram, ClusterTime now) {
  if (const auto hop = protocol::parse_hop_packet(datagram)) {
    sweep_soon(now);
    if (inputs_.receive(from, *hop, now)) return;
    if (early_.size() < most_early_packets)
      return early_.push_back({from, {datagram.begin(), datagram.end()}, now});
  } else if (const auto feedback = protocol::parse_feedback(datagram)) {
    if (receive_feedback(from, *feedback, now)) return;
  }
  ++status_.strays;
}

bool Engine::receive_feedback(const Endpoint& from, const protocol::Feedback& feedback, ClusterTime now) {
  if (const auto* nack = std::get_if<protocol::Nack>(&feedback)) {
    Output* output = outputs_.find(nack->stream);
    if (output == nullptr || output->spec().to != from) return false;
    outputs_.repair(*nack, now);
    hop_.flush();
    return true;
  }
  const protocol::Echo& echo = std::get<protocol::Echo>(feedback);
  if (echo.reply) {
    if (from != probe_.parent()) return false;
    probe_.take_reply(echo, inputs_.empty(), now);
    return true;
  }
  if (!children_.contains(from)) return false;
  hop_.send_now(from, encode(protocol::Echo{echo.stream, echo.sent, true}));
  return true;
}

void Engine::advance(ClusterTime now) {
  if (now >= sweep_at_) sweep(now);
  if (now >= probe_.deadline()) probe_.send(now, hop_);
  if (now >= free_at_) {
    inputs_.free_some();
    free_at_ = inputs_.freeing() ? next_tick(now + 1us) : never;
  }
  if (now >= inputs_.repair_deadline()) inputs_.request_repairs(now, probe_.round_trip(), hop_);
  outputs_.advance(now);
  hop_.flush();
  push_.flush();
}

ClusterTime Engine::deadline() const {
  return std::min({sweep_at_, probe_.deadline(), free_at_, inputs_.repair_deadline(), outputs_.deadline()});
}

void Engine::sweep_soon(ClusterTime now) {
  if (sweep_at_ == never) sweep_at_ = next_tick(now + sweep_interval);
}

void Engine::sweep(ClusterTime now) {
  status_.strays +=
      std::erase_if(early_, [&](const Early& early) { return now > early.arrived + longest_early_wait; });
  pool_.trim();
  for (const auto& [id, output] : outputs_.running()) output->claim_packets(now);
  status_.peak_streams_in = std::max(status_.peak_streams_in, inputs_.sweep(now));
  // On a wake-up that it shares.
  sweep_at_ = inputs_.busy() || !early_.empty() ? next_shift(now + sweep_interval - tick, 0) : never;
}

protocol::EngineStatus Engine::status(ClusterTime now) const {
  protocol::EngineStatus status = status_;
  status.buffered = pool_.size();
  status.peak_buffered = pool_.peak();
  status.parent_silent = probe_.silent();
  status.round_trip = probe_.round_trip();
  status.least_round_trip = probe_.least_round_trip();
  status.streams_in = inputs_.streams_arriving(now);
  status.viewers = outputs_.standing_by();
  for (const auto& [id, output] : outputs_.running()) {
    if (output->playing() && !output->starving(now)) ++status.viewers;
  }
  return status;
}

std::vector<protocol::StreamId> Engine::starving(ClusterTime now) const {
  std::vector<protocol::StreamId> streams;
  for (const auto& [id, output] : outputs_.running()) {
    if (output->starving(now)) streams.push_back(id);
  }
  return streams;
}

}  // namespace dmcast::relay::engine
