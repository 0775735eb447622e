// Speaks for many relays, each over a real control link, and carries no video. They are idle until a line on
// standard input gives them viewers: "VIEWERS_EACH CLIPS LENGTH_S CHANGES_A_SECOND". Each second it then
// prints how many wishes have been admitted and declined.

#include <sys/stat.h>
#include <unistd.h>

#include <deque>
#include <iostream>
#include <random>
#include <set>

#include "common/base/error.hpp"
#include "common/base/program.hpp"
#include "common/io/control_link.hpp"
#include "common/protocol/clip_index.hpp"
#include "common/protocol/secret.hpp"
#include "config/values.hpp"

namespace dmcast::bench {
namespace {

/// As often as an idle relay reports.
constexpr Duration status_interval = 30s;
constexpr Duration busy_status_interval = 500ms;

struct Answers {
  std::uint64_t admitted = 0;
  std::uint64_t declined = 0;
};

class StandIn {
 public:
  /// It dials after `delay`, which spreads the relays' messages over time as a real fleet's are.
  StandIn(io::Loop& loop, const config::HostPort& planner, const io::Tls& tls, std::string name,
          std::uint16_t port, Duration delay, Answers& answers)
      : answers_(answers),
        name_(std::move(name)),
        media_{IpAddress::loopback(), port},
        dial_(loop,
              [this, &loop, &planner, &tls] {
                const auto on_close = [this](io::ControlLink::Fault, const std::string& why) {
                  throw Failure("{} has lost its link: {}", name_, why);
                };
                link_.emplace(loop, planner.host, planner.port, tls,
                              io::ControlLink::Handlers{
                                  [this](const protocol::Message& message) { receive(message); }, on_close});
                link_->send(protocol::Hello{.name = name_,
                                            .features = {std::string(protocol::feature::deltas),
                                                         std::string(protocol::feature::encryption)}});
              }),
        ping_(loop, [this] { ping(); }),
        status_(loop, [this] { report(); }) {
    dial_.after(delay);
  }

  /// The viewer in that seat seeks, or leaves and makes way for a new one. The first half of the clips is
  /// held.
  void change(std::size_t seat, std::size_t clips, Duration length, std::mt19937& dice) {
    if (seats_.empty()) {
      interval_ = protocol::ping_interval;
      ping_.every(interval_);
      status_.every(busy_status_interval);
    }
    if (seat >= seats_.size()) seats_.resize(seat + 1);
    Seat& viewer = seats_[seat];
    const bool seeks = !viewer.request.empty() && dice() % 2 == 0;
    if (!seeks && !viewer.request.empty()) link_->send(protocol::Leave{viewer.request});
    if (!seeks) viewer.clip = dice() % clips;
    const std::string request = fmt::format("viewer-{}-{}", name_, ++asked_);
    protocol::Admit admit{request, {fmt::format("film{}", viewer.clip), length * (dice() % 500) / 1000}};
    if (viewer.clip < clips / 2) admit.holdings = {{name_, 0s, length + protocol::segment_length, true}};
    if (seeks) admit.replaces = viewer.request;
    awaited_.insert(viewer.request = request);
    link_->send(admit);
  }

 private:
  struct Seat {
    std::string request;
    std::size_t clip = 0;
  };

  void report() {
    protocol::Status status{.receive_buffer = {8 << 20}, .deliveries = std::exchange(begun_, {})};
    status.engine.viewers = std::ssize(seats_);
    status.store = {.linked = true};
    link_->send(status);
  }
  void ping() { link_->send(protocol::Ping{monotonic_now(), interval_}); }

  void receive(const protocol::Message& message) {
    if (std::holds_alternative<protocol::Welcome>(message)) {
      ping();
      link_->send(protocol::Ready{.incarnation = "stand-in", .media = media_, .fetch = media_});
      ping_.every(interval_);
      status_.every(status_interval);
    } else if (const auto* configuration = std::get_if<protocol::Configuration>(&message)) {
      link_->send(protocol::Applied{configuration->version});
      for (const protocol::OutputSpec& output : configuration->assignment.outputs) {
        if (awaited_.erase(output.request) == 0) continue;
        ++answers_.admitted;
        begun_.push_back({.request = output.request, .stream = output.id, .packets = 1});
      }
      const auto& children = configuration->assignment.children;
      if (seats_.empty() && children && !children->empty() &&
          std::exchange(interval_, protocol::idle_ping_interval) != interval_)
        ping_.every(interval_);
    } else if (const auto* declined = std::get_if<protocol::Declined>(&message)) {
      if (answers_.declined++ == 0) fmt::print(stderr, "declined: {}\n", declined->why);
      awaited_.erase(declined->request);
    }
  }

  Answers& answers_;
  std::vector<Seat> seats_;
  std::uint64_t asked_ = 0;
  std::set<std::string> awaited_;
  std::vector<protocol::ViewerReport> begun_;
  std::string name_;
  Endpoint media_;
  Duration interval_ = protocol::idle_leaf_ping_interval;
  std::optional<io::ControlLink> link_;
  io::Timer dial_;
  io::Timer ping_;
  io::Timer status_;
};

/// Fills the relays' seats as fast as the planner answers, and then changes viewers at random.
class Crowd {
 public:
  Crowd(io::Loop& loop, std::deque<StandIn>& relays, const Answers& answers)
      : relays_(relays),
        answers_(answers),
        timer_(loop, [this] { change(); }),
        teller_(loop, [this] { std::cout << answers_.admitted << ' ' << answers_.declined << std::endl; }) {
    if (struct stat input{}; ::fstat(STDIN_FILENO, &input) == 0 && S_ISFIFO(input.st_mode))
      orders_.emplace(loop, STDIN_FILENO, [this] { read_order(); });
  }

 private:
  void read_order() {
    std::int64_t seconds = 0;
    if (!(std::cin >> seats_ >> clips_ >> seconds >> rate_)) throw BadInput("no more orders come");
    length_ = 1s * seconds;
    began_ = monotonic_now();
    changed_ = 0;
    timer_.every(1ms);
    teller_.every(1s);
  }

  void change() {
    constexpr std::uint64_t most_unanswered = 100;
    for (; seated_ < seats_ * relays_.size(); ++seated_) {
      if (seated_ >= answers_.admitted + answers_.declined + most_unanswered) return;
      relays_[seated_ % relays_.size()].change(seated_ / relays_.size(), clips_, length_, dice_);
    }
    for (; changed_ < (monotonic_now() - began_) * rate_ / 1s; ++changed_)
      relays_[dice_() % relays_.size()].change(dice_() % seats_, clips_, length_, dice_);
  }

  std::deque<StandIn>& relays_;
  const Answers& answers_;
  std::size_t seats_ = 0;
  std::size_t clips_ = 0;
  Duration length_{};
  std::int64_t rate_ = 0;
  Duration began_{};
  std::size_t seated_ = 0;
  std::int64_t changed_ = 0;
  std::mt19937 dice_;
  io::Timer timer_;
  io::Timer teller_;
  std::optional<io::ReadWatch> orders_;
};

ExitStatus run_stand_ins(const std::vector<std::string>& words) {
  if (words.size() < 4)
    throw BadInput(
        "usage: bench-stand-ins HOST:PORT SECRET_FILE UDP_PORT NAME...; bench/control/run calls it");
  allow_many_files();
  const config::HostPort planner = config::parse_host_port(words[0]);
  const io::Tls tls = io::Tls::offering(protocol::control_key(protocol::read_secret(words[1])));
  const auto port = static_cast<std::uint16_t>(config::parse_whole_number(words[2]));
  const std::span names = std::span(words).subspan(3);
  io::Loop loop;
  Answers answers;
  std::deque<StandIn> relays;
  for (const std::string& name : names)
    relays.emplace_back(loop, planner, tls, name, port,
                        protocol::idle_leaf_ping_interval * std::ssize(relays) / std::ssize(names), answers);
  Crowd crowd(loop, relays, answers);
  loop.run();
  return ExitStatus::done;
}

}  // namespace
}  // namespace dmcast::bench

int main(int argc, char** argv) {
  return dmcast::run_program("bench-stand-ins", [&] {
    return dmcast::bench::run_stand_ins({argv + 1, argv + argc});
  });
}
