// Speaks for many idle relays, each over a real control link, and carries no video.

#include <list>

#include "common/base/error.hpp"
#include "common/base/program.hpp"
#include "common/io/control_link.hpp"
#include "common/protocol/secret.hpp"
#include "config/values.hpp"

namespace dmcast::bench {
namespace {

/// As often as an idle relay reports.
constexpr Duration status_interval = 30s;

class StandIn {
 public:
  /// It dials after `delay`, which spreads the relays' messages over time as a real fleet's are.
  StandIn(io::Loop& loop, const config::HostPort& planner, const io::Tls& tls, std::string name,
          std::uint16_t port, Duration delay)
      : name_(std::move(name)),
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
        status_(loop, [this] { link_->send(protocol::Status{.receive_buffer = {8 << 20}}); }) {
    dial_.after(delay);
  }

 private:
  void ping() { link_->send(protocol::Ping{monotonic_now(), interval_}); }

  void receive(const protocol::Message& message) {
    if (std::holds_alternative<protocol::Welcome>(message)) {
      ping();
      link_->send(protocol::Ready{.incarnation = "stand-in", .media = media_});
      ping_.every(interval_);
      status_.every(status_interval);
    } else if (const auto* configuration = std::get_if<protocol::Configuration>(&message)) {
      link_->send(protocol::Applied{configuration->version});
      const auto& children = configuration->assignment.children;
      if (children && !children->empty() &&
          std::exchange(interval_, protocol::idle_ping_interval) != interval_)
        ping_.every(interval_);
    }
  }

  std::string name_;
  Endpoint media_;
  Duration interval_ = protocol::idle_leaf_ping_interval;
  std::optional<io::ControlLink> link_;
  io::Timer dial_;
  io::Timer ping_;
  io::Timer status_;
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
  std::list<StandIn> relays;
  for (const std::string& name : names)
    relays.emplace_back(loop, planner, tls, name, port,
                        protocol::idle_leaf_ping_interval * std::ssize(relays) / std::ssize(names));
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
