#include "relay/engine/path_probe.hpp"

#include <algorithm>
#include <utility>

#include "relay/engine/pacer.hpp"

namespace dmcast::relay::engine {
namespace {

constexpr Duration hurried_echo_interval = 250ms;
constexpr Duration echo_interval = 1s;
constexpr Duration idle_echo_interval = 5s;

}  // namespace

void PathProbe::set_parent(const std::optional<Endpoint>& parent, ClusterTime now) {
  if (parent == parent_) return;
  auto handler = std::move(on_reply);
  *this = {};
  on_reply = std::move(handler);
  parent_ = parent;
  if (parent) send_at_ = now + 100ms;  // by when the parent has heard of us, too
}

void PathProbe::send(ClusterTime now, protocol::DatagramSender& sender) {
  sender.send_now(*parent_, encode(protocol::Echo{.sent = now.time_since_epoch()}));
  sent_at_ = now;
  unanswered_since_ = std::min(unanswered_since_, now);
  send_at_ = next_tick(now + (now < hurried_until_ ? hurried_echo_interval : echo_interval));
}

void PathProbe::take_reply(const protocol::Echo& reply, bool idle, ClusterTime now) {
  const bool was_silent = silent();
  unanswered_since_ = never;
  if (idle && now >= hurried_until_) send_at_ = now + idle_echo_interval;

  const Duration sample = std::min<Duration>(now.time_since_epoch() - reply.sent, 10s);
  if (sample <= 0s) return;  // the clock has stepped
  round_trip_ = round_trip_ == 0s ? sample : (3 * round_trip_ + sample) / 4;
  latest_ = {sample, latest_[0]};
  if (now >= minute_ends_) {
    least_ = {sample, least_[0]};
    minute_ends_ = now + 1min;
  }
  least_[0] = std::min(least_[0], sample);
  if (on_reply) on_reply(was_silent);
}

void PathProbe::hurry(ClusterTime now) {
  hurried_until_ = now + echo_interval;
  if (parent_) send_at_ = std::min(send_at_, next_tick(sent_at_ + hurried_echo_interval));
}

}  // namespace dmcast::relay::engine
