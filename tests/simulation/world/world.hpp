#pragma once

#include <deque>
#include <list>

#include "common/base/files.hpp"
#include "tests/simulation/world/daemons.hpp"
#include "tests/simulation/world/hls_player.hpp"
#include "tests/simulation/world/viewer.hpp"

/// A whole cluster in virtual time: the shipped planner, nodes, links and sessions, over a made-up network.
namespace dmcast::test {

struct Conditions {
  std::uint64_t seed = 1;
  double loss = 0;  ///< Of each datagram, in either direction, on every link.
  double duplication = 0;
  Duration delay = 1ms;
  Duration jitter{};  ///< Added at random, so it reorders.
  double drift = 0;   ///< Nodes' clocks run alternately this much fast and slow.
};

/// What a viewer who did not book asks for.
struct Play {
  std::string clip;
  Duration from{};
  Duration delay{};
  Viewer::Protocol protocol = Viewer::Protocol::client;
  std::string headers;
};

/// The API would not take a booking.
struct Refused : Failure {
  explicit Refused(const nlohmann::json& answer) : Failure("{}", answer.dump()), answer(answer) {}
  nlohmann::json answer;
};

class World {
 public:
  using Clips = test::Clips;

  /// Starts every daemon, and returns once the run has been planned. It begins within a few seconds.
  World(const std::string& topology, Clips clips, const Conditions& conditions = {});
  ~World();

  ClusterTime now() const { return simulator_.now(); }
  ClusterTime run_start() const;
  void run_for(Duration duration) { simulator_.run_until(now() + duration); }
  /// Throws Failure unless that comes true within `patience`.
  void run_until(const std::function<bool()>& done, Duration patience = 1min);
  void after(Duration delay, std::function<void()> action) {
    simulator_.after(delay, nullptr, std::move(action));
  }
  std::mt19937_64& random() { return random_; }

  /// The viewer of a request that was booked.
  Viewer& viewer(const std::string& request) { return *viewers_.at(request); }
  /// Books through the API, this long from now. Throws Refused.
  Viewer& book(const std::string& node, const std::string& clip, Duration from_now);
  Viewer& press_play(const std::string& node, const Play& play);
  HlsPlayer& play_hls(const std::string& node, const std::string& target, HlsPlayer::Options options = {});
  /// Hangs up, and cancels its booking if it has one.
  void leave(Viewer& viewer);
  HttpAnswer api(const std::string& method, const std::string& path, const nlohmann::json& body = {});
  HttpAnswer get(const std::string& node, const std::string& path, const std::string& headers = "");
  /// As the API shows them.
  nlohmann::json node(const std::string& name);
  nlohmann::json store(const std::string& name) { return node(name).at("store"); }

  /// Its links close at once, unless its machine is `silent`.
  void kill(const std::string& node, bool silent = false);
  /// With the credential that the topology asks for, unless another is given.
  void start(const std::string& node, std::string credential = "");
  void kill_planner() { planner_.reset(); }
  /// From its database alone.
  void restart_planner();
  /// Throws BadInput if the planner will not have it. A new node is started only if it has a request.
  void reload(const std::string& topology);
  /// Cuts two machines apart, or joins them again. The planner's is "planner".
  void set_cut(const std::string& a, const std::string& b, bool cut);
  /// Cuts a relay and those below it off from the rest, the planner too, or joins them again.
  void set_link_cut(const std::string& node, bool cut);
  /// As if its file had changed on the server.
  void change_clip(const std::string& name, std::shared_ptr<const MadeUpClip> clip);

  std::filesystem::path disk_of(const std::string& node) const { return folder_ / (node + ".store"); }
  /// What the segment files there hold, going by their own tables.
  Bytes video_on_disk(const std::string& node) const;
  /// Flips a bit somewhere in the video on its disk.
  void damage_disk(const std::string& node);

  /// Decides the fate of each packet between daemons, beside the random loss: true drops it.
  std::function<bool(const std::string& to, const protocol::HopPacket&)> drop;
  bool block_udp = false;

  PlannerMachine planner_machine;
  const planner::state::State& planner() const { return (*planner_)->planner.state(); }
  protocol::EngineStatus status(const std::string& node);
  /// Seen on the wire: the most streams at once into a node, and all datagrams into it.
  std::size_t peak_streams_into(const std::string& node) const;
  std::uint64_t datagrams_into(const std::string& node) const { return wires_.at(node).datagrams; }
  /// Packets of video, by RTP or fetched.
  std::uint64_t packets_into(const std::string& node) const { return wires_.at(node).packets; }
  /// What its parent has sent it in the busiest ten seconds.
  BitRate peak_rate_into(const std::string& node) const;

 private:
  /// What has been sent to a node.
  struct Wire {
    void count(ClusterTime now, std::size_t bytes);

    std::uint64_t datagrams = 0;
    std::uint64_t packets = 0;
    std::deque<std::pair<ClusterTime, std::size_t>> recent;
    std::size_t recent_bytes = 0;
    std::size_t most_recent_bytes = 0;
    /// The first and the last packet of each stream.
    std::map<std::pair<std::string, protocol::StreamId>, std::pair<ClusterTime, ClusterTime>> streams;
  };

  bool watch_datagram(const Host& from, const Host& to, protocol::ByteView datagram);
  void watch_tcp(const Host& from, const Host& to, std::string_view data);
  void add_booked_viewers();
  Viewer& add_viewer(const std::string& request, const std::string& node, const std::string& clip,
                     Viewer::Options options);

  TemporaryFolder folder_;
  Simulator simulator_;
  Clips clips_;
  double drift_;
  std::mt19937_64 random_;
  config::Topology topology_;
  std::map<std::string, Wire> wires_;

  std::optional<Running<PlannerDaemon>> planner_;
  std::map<std::string, std::optional<Running<NodeDaemon>>> nodes_;
  std::optional<io::Loop> lan_;
  std::map<std::string, std::unique_ptr<Viewer>> viewers_;
  std::list<HlsPlayer> hls_players_;
};

}  // namespace dmcast::test
