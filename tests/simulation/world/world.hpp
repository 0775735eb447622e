#pragma once

#include <functional>
#include <map>
#include <memory>
#include <queue>
#include <random>

#include "planner/state/coordinator.hpp"
#include "relay/engine/engine.hpp"
#include "tests/simulation/world/clip.hpp"

/// A whole cluster in virtual time: the shipped coordinator, engines and clocks, over a made-up network.
namespace dmcast::test {

struct Conditions {
  std::uint64_t seed = 1;
  double loss = 0;  ///< Of each datagram, in either direction, on every link.
  double duplication = 0;
  Duration delay = 1ms;
  Duration jitter{};  ///< Added at random, so it reorders.
  Duration replanning_time{};
  double drift = 0;  ///< Nodes' clocks run alternately this much fast and slow.
};

class World;

/// A viewer, who checks every packet.
struct Viewer : relay::engine::Sink {
  explicit Viewer(const World& world) : world(world) {}

  std::size_t send(const relay::engine::Burst& burst) override;
  void end(relay::engine::Ending how) override { ending = how; }

  /// It got every packet from its first on, in order.
  bool unbroken() const { return packets > 0 && missing == 0 && wrong == 0; }
  bool complete() const { return unbroken() && saw_last; }

  const World& world;
  std::string request;
  std::string node;
  bool stalled = false;  ///< Takes nothing while this is set.
  std::optional<protocol::Declined> declined;
  std::optional<protocol::Schedule> course;
  std::optional<protocol::Packet> first;
  std::optional<relay::engine::Ending> ending;
  protocol::PacketNumber next = 0;
  std::uint64_t packets = 0;
  std::uint64_t missing = 0;
  std::uint64_t wrong = 0;  ///< Repeated, out of order, or with another packet's payload.
  bool saw_last = false;
  ClusterTime last_arrival;
  Duration longest_silence{};
  Duration latest{};    ///< The most that a packet came after its turn.
  Duration earliest{};  ///< And before it.
};

class World {
 public:
  using Clips = std::map<std::string, std::shared_ptr<const MadeUpClip>>;

  /// Plans the topology's requests and begins the run. Live clips get 50 packets a second.
  World(const std::string& topology, Clips clips, const Conditions& conditions = {});
  ~World();

  ClusterTime now() const { return now_; }
  ClusterTime run_start() const { return *planner_->run().start; }
  void run_for(Duration duration);
  void after(Duration delay, std::function<void()> action);
  std::mt19937_64& random() { return random_; }

  /// The viewer of a request that was booked.
  Viewer& viewer(const std::string& request) { return *viewers_.at(request); }
  /// Books as the API does, this long from now. Throws as Coordinator::book does.
  Viewer& book(const std::string& node, const std::string& clip, Duration from_now);
  Viewer& press_play(const std::string& node, const protocol::PlayRequest& wish);
  void leave(Viewer& viewer);

  void kill(const std::string& node, Duration noticed_after = 1ms);
  void start(const std::string& node);
  void kill_planner() { planner_up_ = false; }
  /// From its records alone.
  void restart_planner();
  void reload(const std::string& topology);
  /// Decides the fate of each packet between daemons, beside the random loss: true drops it.
  std::function<bool(const std::string& to, const protocol::HopPacket&)> drop;

  const planner::state::Coordinator& planner() const { return *planner_; }
  protocol::EngineStatus status(const std::string& node) const;
  /// Seen on the wire: the most streams at once into a node, and all datagrams into it.
  std::size_t peak_streams_into(const std::string& node) const;
  std::uint64_t datagrams_into(const std::string& node) const;

 private:
  class Machine;
  struct Event {
    ClusterTime time;
    std::uint64_t order;
    std::function<void()> action;

    bool operator<(const Event& other) const {
      return std::tie(time, order) > std::tie(other.time, other.order);
    }
  };

  planner::state::Moment moment() const { return {now_, WallTime(now_.time_since_epoch())}; }
  void every(Duration interval, const std::function<void()>& action);
  void begin_run();
  void join(Machine& machine);
  void tell_planner(const std::function<void()>& change);
  void commit();
  void carry(const Endpoint& from, const Endpoint& to, std::vector<std::uint8_t> datagram);
  Viewer& add_viewer(const std::string& request, const std::string& node);

  std::string topology_;
  Clips clips_;
  Conditions conditions_;
  std::mt19937_64 random_;
  ClusterTime now_{std::chrono::hours(500'000)};
  std::uint64_t events_made_ = 0;
  std::priority_queue<Event> events_;
  std::optional<planner::state::Coordinator> planner_;
  bool planner_up_ = true;
  std::map<std::string, std::unique_ptr<Viewer>> viewers_;
  std::map<std::string, std::unique_ptr<Machine>> machines_;
  std::map<Endpoint, Machine*> by_address_;
};

}  // namespace dmcast::test
