#include "relay/link/planner_link.hpp"

#include <algorithm>

#include "common/base/crypto.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "config/values.hpp"

namespace dmcast::relay::link {
namespace {

constexpr Duration shortest_back_off = 50ms;
constexpr Duration longest_back_off = 2s;
constexpr Duration silence_until_lost = 10s;
/// With a standby to turn to, a node must be there by the time that it has taken over.
constexpr Duration silence_until_left = 2s;

}  // namespace

PlannerLink::Candidate::Candidate(PlannerLink& owner, config::HostPort given)
    : address(std::move(given)),
      redial(owner.loop_, [this, &owner] { owner.dial(*this); }),
      give_up(owner.loop_, [this, &owner] { owner.lose(*this, "it does not answer"); }) {
  redial.after(0s);
}

PlannerLink::PlannerLink(io::Loop& node_loop, std::string_view planners, const std::string& secret,
                         Handlers handlers)
    : node_loop_(node_loop),
      tls_(io::Tls::offering(protocol::control_key(secret))),
      handlers_(std::move(handlers)),
      heartbeat_(loop_, [this] {
        const std::uint64_t received = active_->link->bytes_received();
        if (std::exchange(bytes_received_, received) != received) unanswered_for_ = {};
        if (unanswered_for_ >= (planners_.size() > 1
                                    ? silence_until_left + protocol::silence_allowance(round_trip())
                                    : silence_until_lost))
          return lose(*active_, "it does not answer");
        unanswered_for_ += ping_interval_;
        send_ping();
      }) {
  for (const std::string_view planner : split(planners, ','))
    planners_.emplace_back(*this, config::parse_host_port(std::string(trim(planner))));
  thread_.emplace(loop_);
}

void PlannerLink::send(protocol::Message message) {
  loop_.post([this, message = std::move(message)] {
    if (active_ != nullptr) active_->link->send(message);
  });
}

void PlannerLink::ping() {
  loop_.post([this] { send_ping(); });
}

void PlannerLink::ping_every(Duration interval) {
  loop_.post([this, interval] {
    ping_interval_ = planners_.size() > 1 ? std::min<Duration>(interval, 1s) : interval;
    if (active_ == nullptr) return;
    send_ping();  // which tells the planner
    heartbeat_.every(ping_interval_);
  });
}

void PlannerLink::send_ping() {
  if (active_ != nullptr) active_->link->send(protocol::Ping{monotonic_now(), ping_interval_, round_trip()});
}

void PlannerLink::dial(Candidate& planner) {
  // By way of the node's thread, after which nothing is on its way that was meant for the link before.
  node_loop_.post([this, &planner] {
    loop_.post([this, &planner, hello = handlers_.hello()] { connect(planner, hello); });
  });
}

void PlannerLink::connect(Candidate& planner, const protocol::Hello& hello) {
  if (active_ != nullptr || planner.link) return;
  const auto on_message = [this, &planner](protocol::Message message) {
    receive(planner, std::move(message));
  };
  const auto on_close = [this, &planner](io::ControlLink::Fault fault, const std::string& why) {
    using Fault = io::ControlLink::Fault;
    if (fault == Fault::wrong_secret)
      return lose(planner, "it does not accept this secret, or is no planner (" + why + ")");
    lose(planner,
         fault == Fault::unreachable && planners_.size() > 1 ? why + ", so it is down or a standby" : why);
  };
  planner.link.emplace(loop_, planner.address.host, planner.address.port, tls_,
                       io::ControlLink::Handlers{on_message, on_close});
  planner.link->send(hello);
  planner.give_up.after(silence_until_lost);
}

void PlannerLink::receive(Candidate& planner, protocol::Message message) {
  const Duration received = monotonic_now();
  if (const auto* pong = std::get_if<protocol::Pong>(&message)) {
    // It falls at once and rises slowly, since a reply that TCP had to send again says little of the link.
    const Duration sample = received - pong->sent;
    const Duration known = round_trip_;
    round_trip_ = known == 0s ? sample : std::min(sample, known + known / 16 + 1ms);
  }
  if (const auto* rejected = std::get_if<protocol::Rejected>(&message)) return lose(planner, rejected->why);
  if (std::holds_alternative<protocol::Welcome>(message)) follow(planner);
  if (active_ != &planner) return;
  node_loop_.post([this, message = std::move(message), received, local = planner.link->local().ip]() mutable {
    local_address_ = local;
    handlers_.on_message(message, received);
  });
}

void PlannerLink::follow(Candidate& planner) {
  log::info("joined the planner at {}", to_string(planner.address));
  active_ = &planner;
  for (Candidate& one : planners_) {
    if (&one != active_) one.link.reset();
    one.redial.cancel();
    one.give_up.cancel();
    one.back_off = {};
    one.last_complaint.clear();
  }
  bytes_received_ = 0;
  heartbeat_.every(ping_interval_);
}

void PlannerLink::lose(Candidate& planner, const std::string& why) {
  if (std::exchange(planner.last_complaint, why) != why)
    log::warn("no link to the planner at {}: {}; trying again", to_string(planner.address), why);
  planner.link.reset();
  planner.give_up.cancel();
  if (active_ == &planner) {
    active_ = nullptr;
    heartbeat_.cancel();
    node_loop_.post(handlers_.on_lost);
    for (Candidate& one : planners_) one.redial.after(0s);
  }
  // At random within the back-off, so that a thousand nodes do not all come back at once.
  planner.back_off = std::clamp(2 * planner.back_off, shortest_back_off, longest_back_off);
  planner.redial.after(planner.back_off / 2 + planner.back_off * (random_number() % 1024) / 2048);
}

}  // namespace dmcast::relay::link
