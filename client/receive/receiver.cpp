#include "client/receive/receiver.hpp"

namespace dmcast::client::receive {
namespace {

/// Only what waits behind a missing packet stays, so this bound (64 MiB) is never reached in practice.
constexpr std::uint64_t most_blocks = 1024;

}  // namespace

void Receiver::expect(const protocol::StreamDescription& collection, const Endpoint& sender,
                      ClusterTime now) {
  if (!input_ || (!begun() && collection.stream != collection_.stream)) {
    collection_ = collection;
    booked_start_ = now + collection.starts_in;
    if (!collection.digest.empty()) cursor_ = 0;
  }
  input_.reset();
  input_.emplace(protocol::InputSpec{.id = collection.stream, .sender = sender, .blocks = most_blocks},
                 collection.latency, store_, counts_);
  echo_at_ = now;
}

void Receiver::sender_ended(ClusterTime now) {
  give_up_at_ = now + 2 * collection_.latency;
}

void Receiver::receive(const Endpoint& from, protocol::ByteView datagram, ClusterTime now) {
  if (!input_ || input_->spec().sender != from) return;
  if (const auto hop = protocol::parse_hop_packet(datagram); hop && hop->stream == input_->spec().id) {
    if (!result_.start_error) result_.start_error = now - booked_start_;
    input_->receive(*hop, now);
    deliver();
  } else if (const auto feedback = protocol::parse_feedback(datagram)) {
    if (const auto* echo = std::get_if<protocol::Echo>(&*feedback))
      round_trip_ = now.time_since_epoch() - echo->sent;
  }
}

void Receiver::advance(ClusterTime now) {
  if (!input_) return;
  if (now >= echo_at_) {
    // It also opens the way through a NAT, and keeps it open.
    feedback_.send_now(*input_->spec().sender,
                       encode(protocol::Echo{input_->spec().id, now.time_since_epoch()}));
    echo_at_ = now + (round_trip_ == 0s ? 200ms : 5s);
  }
  input_->request_repairs(now, round_trip_, feedback_);
  deliver();
  done_ = done_ || now >= give_up_at_;
}

ClusterTime Receiver::deadline() const {
  return input_ && !done_ ? std::min({echo_at_, give_up_at_, input_->repair_deadline()}) : never;
}

void Receiver::deliver() {
  const protocol::LossTracker& losses = input_->losses();
  if (!losses.next()) return;
  if (!cursor_) cursor_ = losses.first();
  while (!done_) {
    const auto packet = store_.at_or_after(*cursor_);
    if (!packet || losses.repairing_between(*cursor_, packet->number)) return;
    result_.lost += protocol::missing_between(*cursor_, packet->number);
    if (packet->number - *cursor_ >= protocol::renumbering) ++result_.interruptions;
    ++result_.packets;
    result_.bytes += packet->payload.size();
    digest_.add(packet->payload);
    on_payload_(packet->payload);
    cursor_ = packet->number + 1;
    done_ = saw_the_end_ = packet->last;
    input_->ring().drop_before(packet->due);
  }
}

Reception Receiver::result() const {
  Reception result = result_;
  result.repaired = counts_.repaired;
  result.digest = digest_.hex();
  if (done_ && !collection_.digest.empty()) {
    result.digest_matches = result.digest == collection_.digest;
    result.lost = collection_.packets - std::min(collection_.packets, result.packets);
  }
  // A live stream has no end but the one that somebody gives it.
  const bool complete = collection_.live ? result.packets > 0 && result.interruptions == 0 : saw_the_end_;
  result.whole = complete && result.lost == 0 && result.digest_matches.value_or(true);
  return result;
}

}  // namespace dmcast::client::receive
