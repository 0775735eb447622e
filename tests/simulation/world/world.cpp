#include "tests/simulation/world/world.hpp"

#include <algorithm>

#include "common/base/log.hpp"
#include "config/load.hpp"
#include "planner/offline/solve.hpp"
#include "planner/state/configuration.hpp"
#include "relay/link/clock_follower.hpp"

namespace dmcast::test {

std::size_t Viewer::send(const relay::engine::Burst& burst) {
  if (stalled) return 0;
  if (first) longest_silence = std::max(longest_silence, world.now() - last_arrival);
  last_arrival = world.now();
  for (const protocol::Packet& packet : burst.packets) {
    if (!first) next = first.emplace(packet).number;
    if (packet.number < next || !std::ranges::equal(packet.payload, payload_of(packet.number))) ++wrong;
    if (packet.number > next) missing += protocol::missing_between(next, packet.number);
    next = packet.number + 1;
    ++packets;
    saw_last = packet.last;
    latest = std::max(latest, world.now() - (burst.start + packet.due));
    earliest = std::max(earliest, burst.start + packet.due - world.now());
  }
  return burst.packets.size();
}

/// One node: an engine with a clock of its own.
class World::Machine final : public protocol::DatagramSender {
 public:
  Machine(World& world, std::string name, std::uint16_t number)
      : name(std::move(name)),
        address{IpAddress::loopback(), number},
        world_(world),
        drift_(number % 2 == 0 ? world.conditions_.drift : -world.conditions_.drift) {}

  void boot() {
    engine.emplace(*this, *this);
    clock_ = {};
    ++incarnation;
    wakes_at_ = never;
    live_number_ += 2 * protocol::renumbering;
    for (std::size_t i = 0; i < relay::link::ClockFollower::samples_to_settle; ++i) ping();
  }

  ClusterTime now() const { return clock_.at(monotonic(world_.now_)); }

  void ping() {
    const auto trip = [&] { return world_.conditions_.delay + Duration(world_.random_() % 500); };
    const ClusterTime answered = world_.now_ - trip();
    clock_.sample({monotonic(answered - trip()), answered}, monotonic(world_.now_));
  }

  void configure(const protocol::Configuration& configuration) {
    engine->assign(configuration.assignment, now());
    std::erase_if(waiting, [&](Viewer* viewer) {
      const protocol::OutputSpec* output = engine->find_request(viewer->request);
      if (output == nullptr) return viewer->declined.has_value();
      viewer->course = output->course;
      return engine->attach(output->id, *viewer);
    });
    wake();
  }

  void ingest(const std::string& clip) {
    ++live_number_;
    engine->ingest(
        protocol::clip_key(clip, ""),
        {live_number_, now().time_since_epoch(), live_number_ % 50 == 0, false, payload_of(live_number_)},
        now());
    wake();
  }

  void wake() {
    const ClusterTime time = world_.now_ + std::max<Duration>(engine->deadline() - now(), 1us);
    if (engine->deadline() >= never || time + 100us >= wakes_at_) return;
    wakes_at_ = time;
    world_.after(time - world_.now_, [this, time] {
      if (!engine || wakes_at_ != time) return;
      wakes_at_ = never;
      engine->advance(now());
      wake();
    });
  }

  void send(const Endpoint& to, std::span<const protocol::Datagram> burst) override {
    for (const protocol::Datagram& datagram : burst) {
      std::vector<std::uint8_t> bytes(datagram.header.begin(), datagram.header.end());
      bytes.insert(bytes.end(), datagram.payload.begin(), datagram.payload.end());
      world_.carry(address, to, std::move(bytes));
    }
  }
  void send_now(const Endpoint& to, protocol::ByteView datagram) override {
    world_.carry(address, to, {datagram.begin(), datagram.end()});
  }
  void flush() override {}

  std::string name;
  Endpoint address;
  std::optional<relay::engine::Engine> engine;
  int incarnation = 0;
  std::vector<Viewer*> waiting;
  std::uint64_t datagrams_in = 0;
  std::map<std::pair<Endpoint, protocol::StreamId>, std::pair<ClusterTime, ClusterTime>>
      streams_in;  // first and last packet

 private:
  Duration monotonic(ClusterTime time) const {
    const Duration elapsed = time.time_since_epoch() - 500'000h;
    return elapsed + from_seconds(to_seconds(elapsed) * drift_) + 7min * address.port;
  }

  World& world_;
  double drift_;
  relay::link::ClockFollower clock_;
  ClusterTime wakes_at_ = never;
  protocol::PacketNumber live_number_ = 0;
};

World::World(const std::string& topology, Clips clips, const Conditions& conditions)
    : topology_(topology), clips_(std::move(clips)), conditions_(conditions), random_(conditions.seed) {
  log::set_level(log::Level::error);
  planner_.emplace(config::parse_topology(topology, "world.yaml"), planner::state::Records(), moment(),
                   conditions.replanning_time);
  for (const auto& [name, clip] : clips_)
    planner_->note_clip({name, planner_->clips()[*planner_->find_clip(name)].source, clip->info()}, now_);
  for (const auto& node : planner_->nodes()) start(node.name);
  run_for(100ms);
  begin_run();
  every(500ms, [this] {
    if (!planner_up_) return;
    for (const auto& [name, machine] : machines_) machine->ping();
    planner_->tick(now_);
    commit();
  });
  for (const auto& clip : planner_->topology().clips) {
    if (clip.live.empty()) continue;
    every(20ms, [this, name = clip.name] {
      if (Machine& server = *machines_.at(planner_->nodes().front().name); server.engine) server.ingest(name);
    });
  }
}

World::~World() = default;

void World::begin_run() {
  const auto first = planner_->first_requests(now_ + 2s, now_);
  const planner::Plan plan = planner::offline::solve(first.problem, {.time_limit = 60s});
  if (!plan.found()) throw Failure("no plan: {}", plan.reason);
  planner_->begin_run(first, plan, now_);
  for (const auto& [id, booking] : planner_->bookings().all()) add_viewer(id, booking.at);
  commit();
}

void World::after(Duration delay, std::function<void()> action) {
  events_.push({now_ + delay, events_made_++, std::move(action)});
}

void World::every(Duration interval, const std::function<void()>& action) {
  after(interval, [this, interval, action] {
    action();
    every(interval, action);
  });
}

void World::run_for(Duration duration) {
  const ClusterTime end = now_ + duration;
  while (!events_.empty() && events_.top().time <= end) {
    now_ = events_.top().time;
    const auto action = std::move(const_cast<Event&>(events_.top()).action);
    events_.pop();
    action();
  }
  now_ = end;
}

void World::carry(const Endpoint& from, const Endpoint& to, std::vector<std::uint8_t> datagram) {
  if (!by_address_.contains(to)) return;
  Machine& receiver = *by_address_.at(to);
  ++receiver.datagrams_in;
  const auto hop = protocol::parse_hop_packet(datagram);
  if (hop && !hop->repair && !hop->packet.payload.empty()) {
    receiver.streams_in.try_emplace({from, hop->stream}, now_, now_).first->second.second = now_;
  }
  const auto happens = [&](double odds) { return odds > 0 && std::bernoulli_distribution(odds)(random_); };
  if (happens(conditions_.loss) || (hop && drop && drop(receiver.name, *hop))) return;
  const auto shared = std::make_shared<std::vector<std::uint8_t>>(std::move(datagram));
  for (int copies = happens(conditions_.duplication) ? 2 : 1; copies > 0; --copies) {
    after(
        conditions_.delay + Duration(random_() % static_cast<std::uint64_t>(conditions_.jitter.count() + 1)),
        [&receiver, from, shared] {
          if (!receiver.engine) return;
          receiver.engine->receive(from, *shared, receiver.now());
          receiver.wake();
        });
  }
}

void World::tell_planner(const std::function<void()>& change) {
  after(conditions_.delay, [this, change] {
    if (!planner_up_) return;
    change();
    commit();
  });
}

void World::commit() {
  const planner::online::Tree& tree = planner_->flows().tree;
  for (const planner::NodeId id : planner_->take_changes(now_).configurations) {
    const planner::online::Load load = planned_load(planner_->flows(), id, now_, never);
    if (load.link > link_limit(tree.node(id)) || load.memory > memory_limit(tree.node(id))) {
      throw Failure("more is planned for {} than it has", tree.node(id).name);
    }
    const auto machine = machines_.find(tree.node(id).name);
    if (machine == machines_.end() || !planner_->health()[id].joined) continue;
    // Nodes further down hear later than their parents, so first packets may overtake their announcement.
    after(conditions_.delay + 1ms * id, [&node = *machine->second, incarnation = machine->second->incarnation,
                                         configuration = configuration_of(*planner_, id, now_)] {
      if (node.engine && node.incarnation == incarnation) node.configure(configuration);
    });
  }
}

Viewer& World::add_viewer(const std::string& request, const std::string& node) {
  Viewer& viewer = *(viewers_[request] = std::make_unique<Viewer>(*this));
  viewer.request = request;
  viewer.node = node;
  machines_.at(node)->waiting.push_back(&viewer);
  return viewer;
}

Viewer& World::book(const std::string& node, const std::string& clip, Duration from_now) {
  const std::string id = "booked-" + std::to_string(viewers_.size());
  planner_->book({.id = id, .at = node, .clip = clip, .start = now_ + from_now}, now_);
  commit();
  return add_viewer(id, node);
}

Viewer& World::press_play(const std::string& node, const protocol::PlayRequest& wish) {
  Viewer& viewer = add_viewer("viewer-" + std::to_string(viewers_.size()), node);
  tell_planner([this, &viewer, wish] {
    viewer.declined = planner_->admit_viewer(*planner_->find_node(viewer.node), {viewer.request, wish}, now_);
  });
  return viewer;
}

void World::leave(Viewer& viewer) {
  Machine& machine = *machines_.at(viewer.node);
  std::erase(machine.waiting, &viewer);
  if (const auto* output = machine.engine ? machine.engine->find_request(viewer.request) : nullptr)
    machine.engine->detach(output->id, viewer);
  tell_planner([this, &viewer] { planner_->cancel(viewer.request, now_); });
}

void World::kill(const std::string& node, Duration noticed_after) {
  machines_.at(node)->engine.reset();
  after(noticed_after, [this, node] {
    tell_planner([this, node] { planner_->lose(*planner_->find_node(node), "killed", now_); });
  });
}

void World::start(const std::string& node) {
  auto& machine = machines_[node];
  if (!machine)
    machine = std::make_unique<Machine>(*this, node, static_cast<std::uint16_t>(machines_.size()));
  by_address_[machine->address] = machine.get();
  machine->boot();
  for (const auto& [name, clip] : clips_) {
    if (planner_->find_node(node) == planner::server_node)
      machine->engine->provide(protocol::clip_key(name, clip->info().digest), clip);
  }
  // Its booked viewers come back for their streams.
  for (const auto& [request, viewer] : viewers_) {
    if (viewer->node == node && viewer->course && !viewer->ending) machine->waiting.push_back(viewer.get());
  }
  join(*machine);
}

void World::join(Machine& machine) {
  tell_planner([this, &machine] {
    protocol::Ready ready{std::to_string(machine.incarnation), machine.address};
    for (const auto& [request, viewer] : viewers_) ready.visits.push_back(request);
    planner_->join(*planner_->find_node(machine.name), ready, now_);
  });
}

void World::restart_planner() {
  planner_.emplace(config::parse_topology(topology_, "world.yaml"),
                   planner::state::Records(planner_->records()), moment());
  planner_up_ = true;
  for (const auto& [name, machine] : machines_) {
    if (machine->engine) join(*machine);
  }
}

void World::reload(const std::string& topology) {
  planner_->reload(config::parse_topology(topology, "world.yaml"), moment());
  topology_ = topology;
  for (const auto& [id, booking] : planner_->bookings().all()) {
    if (!machines_.contains(booking.at)) start(booking.at);
    if (!viewers_.contains(id)) add_viewer(id, booking.at);
  }
  commit();
}

protocol::EngineStatus World::status(const std::string& node) const {
  const Machine& machine = *machines_.at(node);
  return machine.engine->status(machine.now());
}

std::size_t World::peak_streams_into(const std::string& node) const {
  // A stream that follows another may begin within the burst with which that one ends.
  std::vector<std::pair<ClusterTime, int>> edges;
  for (const auto& [id, span] : machines_.at(node)->streams_in) {
    if (span.second - span.first <= protocol::burst_span) continue;
    edges.emplace_back(span.first, 1);
    edges.emplace_back(span.second - protocol::burst_span, -1);
  }
  std::ranges::sort(edges);
  int streams = 0;
  int peak = 0;
  for (const auto& edge : edges) peak = std::max(peak, streams += edge.second);
  return static_cast<std::size_t>(peak);
}

std::uint64_t World::datagrams_into(const std::string& node) const {
  return machines_.at(node)->datagrams_in;
}

}  // namespace dmcast::test
