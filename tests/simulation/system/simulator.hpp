#pragma once

#include <functional>
#include <map>
#include <memory>
#include <queue>
#include <random>
#include <set>

#include "common/base/endpoint.hpp"
#include "common/io/loop.hpp"
#include "common/protocol/packet.hpp"

/// Machines, clocks and a network in virtual time. This folder has the bodies of common/io and of the
/// clocks, so the daemons that are linked with it run unchanged.
namespace dmcast::test {

struct Host {
  std::string name;
  IpAddress ip;
  double drift = 0;
  Duration uptime{};        ///< Its monotonic clock when the simulation began.
  bool on_the_lan = false;  ///< It is reached from everywhere, at once and without loss.
  std::uint16_t next_port = 20000;
};

/// A running program. Once it is dead, none of its callbacks runs and it sends no datagram.
struct Program {
  Host& host;
  bool alive = true;
};
using ProgramPtr = std::shared_ptr<Program>;

struct NetworkConditions {
  double loss = 0;  ///< Of each datagram, in either direction, on every link.
  double duplication = 0;
  Duration delay = 1ms;
  Duration jitter{};  ///< Added at random, so it reorders.
};

class Simulator {
 public:
  /// One exists at a time.
  Simulator(std::uint64_t seed, const NetworkConditions& conditions);
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;
  ~Simulator();
  static Simulator& get();

  /// True time, which is also every host's wall clock.
  ClusterTime now() const { return now_; }
  Duration monotonic(const Host& host) const;

  /// Made on first use.
  Host& host(const std::string& name);
  Host* host_at(const IpAddress& ip);

  /// The program whose code is running. What it creates belongs to it.
  const ProgramPtr& current() const { return current_; }
  void run_as(const ProgramPtr& program, const std::function<void()>& action);
  /// `delay` is in true time. Without a program, the action belongs to the test or to a kernel.
  void after(Duration delay, ProgramPtr program, std::function<void()> action);
  /// Returns whether `done` came true before the deadline. The test's own actions may call this too.
  bool run_until(ClusterTime deadline, const std::function<bool()>& done = {});

  /// While two hosts are cut apart, datagrams are lost and TCP holds its data back.
  void set_cut(const Host& a, const Host& b, bool cut);
  bool is_cut(const Host& a, const Host& b) const {
    return !cuts_.empty() && cuts_.contains(std::minmax({&a, &b}));
  }
  Duration delay_between(const Host& a, const Host& b) const;
  /// Has the TCP socket with that local address stop reading, or go on.
  void set_reading(const Endpoint& local, bool reading);

  NetworkConditions conditions;
  std::mt19937_64 random;
  /// Sees each datagram between daemons, and loses it by returning true.
  std::function<bool(const Host& from, const Host& to, protocol::ByteView datagram)> on_datagram;
  /// Sees each write to a TCP socket.
  std::function<void(const Host& from, const Host& to, std::string_view data)> on_tcp;
  /// Runs after each callback of a program.
  std::function<void(const Program&)> after_callback;

  struct Sockets;
  Sockets& sockets() { return *sockets_; }

 private:
  struct Event {
    ClusterTime time;
    std::uint64_t order = 0;
    ProgramPtr program;
    std::function<void()> action;
    bool operator<(const Event& other) const {
      return std::tie(time, order) > std::tie(other.time, other.order);
    }
  };

  static constexpr ClusterTime beginning{std::chrono::hours(500'000)};

  ClusterTime now_ = beginning;
  std::map<std::string, Host> hosts_;
  std::map<IpAddress, Host*> by_address_;
  std::set<std::pair<const Host*, const Host*>> cuts_;
  ProgramPtr current_;
  std::unique_ptr<Sockets> sockets_;
  std::vector<Event> events_;  // a heap
  std::uint64_t events_made_ = 0;
};

}  // namespace dmcast::test

struct dmcast::io::Loop::State {
  test::ProgramPtr program;
};
