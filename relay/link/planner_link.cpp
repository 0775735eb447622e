#include "relay/link/planner_link.hpp"

#include <algorithm>

#include "common/base/crypto.hpp"
#include "common/base/log.hpp"
#include "config/values.hpp"

namespace dmcast::relay::link {
namespace {

constexpr Duration shortest_back_off = 50ms;
constexpr Duration longest_back_off = 2s;
constexpr Duration silence_until_lost = 10s;

}  // namespace

PlannerLink::PlannerLink(io::Loop& node_loop, config::HostPort planner, const std::string& secret,
                         Handlers handlers)
    : node_loop_(node_loop),
      planner_(std::move(planner)),
      tls_(io::Tls::offering(protocol::control_key(secret))),
      handlers_(std::move(handlers)),
      redial_(loop_, [this] { dial(); }),
      heartbeat_(loop_, [this] {
        if (std::exchange(bytes_received_, link_->bytes_received()) != bytes_received_) unanswered_pings_ = 0;
        if (unanswered_pings_++ * (welcomed_ ? ping_interval_ : protocol::ping_interval) >=
            silence_until_lost)
          return lose("it does not answer");
        if (welcomed_) send_ping();
      }) {
  redial_.after(0s);
  thread_.emplace(loop_);
}

void PlannerLink::send(protocol::Message message) {
  loop_.post([this, message = std::move(message)] {
    // Until the welcome, anything but the hello is left over from the link before.
    if (link_ && (welcomed_ || std::holds_alternative<protocol::Hello>(message))) link_->send(message);
  });
}

void PlannerLink::ping() {
  loop_.post([this] { send_ping(); });
}

void PlannerLink::ping_every(Duration interval) {
  loop_.post([this, interval] {
    ping_interval_ = interval;
    if (!welcomed_) return;
    send_ping();  // which tells the planner
    heartbeat_.every(interval);
  });
}

void PlannerLink::send_ping() {
  if (link_) link_->send(protocol::Ping{monotonic_now(), ping_interval_, round_trip()});
}

void PlannerLink::dial() {
  const auto on_close = [this](io::ControlLink::Fault fault, const std::string& why) {
    lose(fault == io::ControlLink::Fault::wrong_secret
             ? "it does not accept this secret, or is no planner (" + why + ")"
             : why);
  };
  link_.emplace(loop_, planner_.host, planner_.port, tls_,
                io::ControlLink::Handlers{[this](protocol::Message message) { receive(std::move(message)); },
                                          on_close});
  unanswered_pings_ = 0;
  heartbeat_.every(protocol::ping_interval);
  node_loop_.post(handlers_.on_dialling);
}

void PlannerLink::receive(protocol::Message message) {
  const Duration received = monotonic_now();
  if (const auto* pong = std::get_if<protocol::Pong>(&message)) {
    // It falls at once and rises slowly, since a reply that TCP had to send again says little of the link.
    const Duration sample = received - pong->sent;
    const Duration known = round_trip_;
    round_trip_ = known == 0s ? sample : std::min(sample, known + known / 16 + 1ms);
  }
  if (const auto* rejected = std::get_if<protocol::Rejected>(&message)) return lose(rejected->why);
  if (std::holds_alternative<protocol::Welcome>(message)) {
    log::info("joined the planner at {}", to_string(planner_));
    welcomed_ = true;
    heartbeat_.every(ping_interval_);
    back_off_ = {};
    last_complaint_.clear();
  }
  node_loop_.post([this, message = std::move(message), received, local = link_->local().ip]() mutable {
    local_address_ = local;
    handlers_.on_message(message, received);
  });
}

void PlannerLink::lose(const std::string& why) {
  if (why != last_complaint_)
    log::warn("no link to the planner at {}: {}; trying again", to_string(planner_), why);
  last_complaint_ = why;
  welcomed_ = false;
  link_.reset();
  heartbeat_.cancel();
  node_loop_.post(handlers_.on_lost);
  // At random within the back-off, so that a thousand nodes do not all come back at once.
  back_off_ = std::clamp(2 * back_off_, shortest_back_off, longest_back_off);
  redial_.after(back_off_ / 2 + back_off_ * (random_number() % 1024) / 2048);
}

}  // namespace dmcast::relay::link
