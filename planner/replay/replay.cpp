#include "planner/replay/replay.hpp"

#include <deque>

#include "planner/replay/relay_model.hpp"
#include "planner/state/changes.hpp"
#include "planner/state/configuration.hpp"
#include "planner/state/configuration_feed.hpp"
#include "planner/state/events.hpp"
#include "planner/state/first_plan.hpp"
#include "planner/state/reload.hpp"

namespace dmcast::planner::replay {
namespace {

constexpr ClusterTime time_zero{std::chrono::sys_days(std::chrono::year{2030} / 1 / 1).time_since_epoch()};
constexpr Duration tick_interval = 2s;
constexpr Duration status_interval = 1min;

class Replay {
 public:
  Replay(config::Topology topology, const Profiles& profiles) : state_({}, time_zero) {
    world_.index_of = [this](const std::string& clip) {
      const protocol::ClipProfile& profile = info_of(clip).profile;
      const auto bits = static_cast<double>(8 * profile.packets * profile.payload_size);
      return protocol::ClipIndex::constant(profile.length,
                                           BitRate{std::llround(bits / to_seconds(profile.length))});
    };
    world_.length_of = [this](const std::string& clip) { return info_of(clip).profile.length; };
    world_.wake = [this](RelayModel& relay) { wake(relay); };

    topology.requests.clear();
    for (config::Clip& clip : topology.clips) clip.file = clip.live.empty() ? clip.name : "";
    const state::Moment now{time_zero, WallTime(time_zero.time_since_epoch())};
    apply_topology(state_, compare_with_stored(state_, topology, {}, now), time_zero);
    for (ClipId id = 0; id < topology.clips.size(); ++id)
      prepare(topology.clips[id], profiles[id], topology.mtu);
    start_nodes(topology);
    begin_run(state_, first_requests(state_, time_zero, time_zero), time_zero);
    configure_relays();
    report_status();
  }

  Result run(const std::vector<Viewing>& audience, const std::function<void(double)>& on_progress) {
    for (const Viewing& viewing : audience) {
      run_until(time_zero + viewing.time);
      arrive(viewing);
      if (on_progress)
        on_progress(static_cast<double>(result_.viewings) / static_cast<double>(audience.size() + 1));
    }
    while (!departures_.empty()) run_until(departures_.begin()->first);
    for (RelayModel& relay : relays_) relay.finish();
    return std::move(result_);
  }

 private:
  struct Departure {
    std::string request;
    RelayModel* relay = nullptr;
    relay::store::ReaderId reader = 0;
  };
  using Wake = std::pair<ClusterTime, std::size_t>;

  const protocol::ClipInfo& info_of(const std::string& clip) const {
    return *state_.catalogue[state_.catalogue.id_of(clip)].info;
  }
  RelayModel* relay_at(NodeId node) { return node != server_node ? &relays_[node - 1] : nullptr; }

  void prepare(const config::Clip& clip, std::optional<protocol::ClipProfile> profile, std::size_t mtu) {
    if (!profile && clip.duration)
      profile = protocol::ClipProfile::constant(*clip.duration, clip.bitrate.value_or(assumed_bitrate),
                                                protocol::payload_size_for(mtu));
    if (profile)
      note_clip(state_, {clip.name, clip.name, protocol::ClipInfo{*profile, clip.name}}, time_zero);
  }

  void start_nodes(const config::Topology& topology) {
    result_.links.resize(topology.nodes.size() - 1);
    for (NodeId id = 0; id < topology.nodes.size(); ++id) {
      const Endpoint address{IpAddress::loopback(), 1};
      join(state_, id, {.incarnation = "replay", .media = address, .fetch = address}, time_zero);
      if (id == server_node) continue;
      result_.links[id - 1].to = topology.nodes[id].name;
      numbers_[&relays_.emplace_back(world_, relay_at(*topology.nodes[id].parent), result_.links[id - 1])] =
          id - 1;
      feeds_.emplace_back(id, true);
    }
  }

  void configure_relays() {
    state::Changes changes = take_changes(state_, world_.now);
    for (NodeId id = 1; changes.all_nodes && id <= relays_.size(); ++id) changes.nodes.try_emplace(id);
    for (auto& [id, for_node] : changes.nodes) {
      if (id == server_node) continue;
      feeds_[id - 1].note(std::move(for_node));
      auto configuration = feeds_[id - 1].next(state_, world_.now);
      if (!configuration) continue;
      if (!configuration->assignment.delta) configuration->clips = clip_entries(state_, false);
      relay_at(id)->configure(*configuration);
    }
  }

  void report_status() {
    for (NodeId id = 1; id <= relays_.size(); ++id)
      note_status(state_, id, {.store = relay_at(id)->status()}, world_.now);
    status_at_ = world_.now + status_interval;
  }

  void arrive(const Viewing& viewing) {
    const std::string& clip = state_.topology->clips[viewing.clip].name;
    const auto& info = state_.catalogue[state_.catalogue.id_of(clip)].info;
    if (!info)
      throw BadInput("{}: clip \"{}\" needs a `duration` or a `file` in the topology", viewing.line, clip);
    if (viewing.from >= info->profile.length + protocol::segment_length)
      throw BadInput("{}: from_s: clip \"{}\" is only {} long", viewing.line, clip,
                     to_string(info->profile.length));
    const Duration watched = std::min(viewing.watched, info->profile.length - viewing.from);
    const std::string request = "viewer-" + std::to_string(++result_.viewings);
    if (watched <= 0s) return;

    RelayModel* relay = relay_at(viewing.at);
    const protocol::Admit admit{
        request,
        {.clip = clip, .position = viewing.from, .exact = true},
        relay != nullptr ? relay->holdings(clip, viewing.from) : std::vector<protocol::Holding>()};
    if (const auto declined = admit_viewer(state_, viewing.at, admit, world_.now)) {
      if (result_.refused++ == 0)
        result_.first_refusal = fmt::format("line {}: {}", viewing.line, declined->why);
      return;
    }
    configure_relays();
    // A relay without room has the viewer in an RTP ring, or in an opening.
    const bool reads = relay != nullptr && state_.flows.store(viewing.at).has_room;
    const protocol::Schedule course{
        .start = world_.now - viewing.from, .from = viewing.from, .until = info->profile.length};
    departures_.emplace(world_.now + watched, Departure{request, reads ? relay : nullptr,
                                                        reads ? relay->add_viewer(course, clip) : 0});
    for (NodeId node = viewing.at; node != server_node; node = state_.tree().node(node).parent)
      result_.links[node - 1].watched.add(viewing.time, viewing.time + watched, watched);
  }

  void depart() {
    const Departure departure = departures_.extract(departures_.begin()).mapped();
    if (departure.relay != nullptr) departure.relay->remove_reader(departure.reader);
    cancel(state_, departure.request, world_.now);
    configure_relays();
  }

  void tick() {
    state::tick(state_, world_.now);
    if (world_.now >= status_at_) report_status();
    if (has_changes(state_)) configure_relays();
    tick_at_ = world_.now + (departures_.empty() ? status_interval : tick_interval);
  }

  void wake(RelayModel& relay) {
    const ClusterTime deadline = std::max(relay.deadline(), world_.now);
    if (deadline < relay.wakes_at) wakes_.emplace(relay.wakes_at = deadline, numbers_.at(&relay));
  }

  void run_until(ClusterTime end) {
    for (;;) {
      const ClusterTime wake_at = wakes_.empty() ? never : wakes_.top().first;
      const ClusterTime departure_at = departures_.empty() ? never : departures_.begin()->first;
      world_.now = std::min({wake_at, departure_at, tick_at_, end});
      if (world_.now == wake_at) {
        RelayModel& relay = relays_[wakes_.top().second];
        wakes_.pop();
        if (relay.wakes_at != wake_at) continue;
        relay.advance();
        relay.wakes_at = never;
        wake(relay);
      } else if (world_.now == departure_at) {
        depart();
      } else if (world_.now == tick_at_) {
        tick();
      } else {
        return;
      }
    }
  }

  state::State state_;
  Surroundings world_{time_zero, time_zero};
  Result result_;
  std::deque<RelayModel> relays_;  // by NodeId less one, as are the feeds and the result's links
  std::unordered_map<const RelayModel*, std::size_t> numbers_;
  std::vector<state::ConfigurationFeed> feeds_;
  std::priority_queue<Wake, std::vector<Wake>, std::greater<>> wakes_;
  std::multimap<ClusterTime, Departure> departures_;
  ClusterTime tick_at_ = time_zero;
  ClusterTime status_at_ = time_zero;
};

}  // namespace

Result replay(config::Topology topology, const Profiles& profiles, const std::vector<Viewing>& audience,
              const std::function<void(double)>& on_progress) {
  return Replay(std::move(topology), profiles).run(audience, on_progress);
}

}  // namespace dmcast::planner::replay
