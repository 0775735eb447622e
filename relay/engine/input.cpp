#include "relay/engine/input.hpp"

namespace dmcast::relay::engine {

void Input::update(const protocol::InputSpec& spec, Duration latency) {
  spec_ = spec;
  ring_.set_capacity(spec.blocks);
  losses_.set_latency(latency);
}

void Input::receive(const protocol::HopPacket& hop, ClusterTime now, bool has_room) {
  losses_.receive(hop, now);
  if (hop.packet.payload.empty()) return;
  if (!ring_.put(hop.packet, spec_.timed && has_room)) {
    ring_.give_way();  // which cuts off its last readers, and not all of them
    ring_.put(hop.packet);
  }
  if (hop.repair) return;
  last_heard_ = now;
  heard_since_sweep_ = true;
}

void Input::request_repairs(ClusterTime now, Duration round_trip, protocol::DatagramSender& sender) {
  if (now < losses_.deadline()) return;
  const protocol::Nack nack{spec_.id, losses_.poll(now, round_trip)};
  if (spec_.sender && !nack.sequences.empty()) sender.send_now(*spec_.sender, encode(nack));
}

bool Input::may_bring(const Gap& gap) const {
  if (losses_.repairing_between(gap.first, gap.end)) return true;
  if (losses_.next() >= gap.end) return false;
  // A connection that runs behind the reader is somebody else's.
  const protocol::Schedule& course = spec_.course;
  return spec_.sender && course.from < gap.before && gap.after < course.until && course.start <= gap.start;
}

void Input::expire(ClusterTime now, Duration lateness) {
  const Duration position = now - spec_.course.start;
  if (spec_.timed || position >= spec_.course.until) ring_.drop_before(position - spec_.keep - lateness);
}

}  // namespace dmcast::relay::engine
