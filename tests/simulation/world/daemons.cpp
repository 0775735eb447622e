#include "tests/simulation/world/daemons.hpp"

#include "common/base/text.hpp"

namespace dmcast::test {
namespace {

class StoreOnMachine final : public planner::daemon::Store {
 public:
  StoreOnMachine(const std::filesystem::path& file, PlannerMachine& machine)
      : store_(planner::daemon::open_sqlite_store(file)), machine_(machine) {}

  planner::state::Records load() override { return store_->load(); }

  void write(const planner::state::RecordBatch& batch, bool /*durable*/) override {
    if (machine_.disk_is_full) throw Failure("the disk is full");
    store_->write(batch, false);
    machine_.rows_written += batch.run.size() + batch.nodes.size() + batch.clips.size() +
                             batch.bookings.size() + batch.flows.size();
    if (machine_.on_written) machine_.on_written();
  }

 private:
  std::unique_ptr<Store> store_;
  PlannerMachine& machine_;
};

}  // namespace

PlannerDaemon::PlannerDaemon(const std::filesystem::path& folder, PlannerMachine& machine)
    : planner(loop,
              {.topology = folder / "topology.yaml", .solve = {.time_limit = 60s}, .wait_for_nodes = 1h},
              std::make_unique<StoreOnMachine>(folder / "planner.db", machine)),
      links(loop, planner, {{}, control_port}, cluster_secret, false),
      api(loop, planner, {api_token, cluster_secret}, [this] { return api_server.over_limit(); }),
      api_server(loop, {{}, api_port}, {}, std::bind_front(&planner::daemon::Api::answer, &api)) {
  planner.on_changed = [this, &machine, send = planner.on_changed](planner::state::Changes& changes) {
    const planner::state::State& state = planner.state();
    if (!state.tree().dead().empty()) machine.failures = Failures::possible;
    if (!changes.records.flows.empty() || changes.records.run) {
      const auto faults = check_flows(state.flows, planner.now(), machine.failures);
      if (!faults.empty()) throw Failure("the flows are at fault: {}", join(faults, "; "));
    }
    send(changes);
  };
}

NodeDaemon::NodeDaemon(const relay::Options& options, const Clips* clips)
    : node(options, clips != nullptr ? relay::Role::server : relay::Role::relay),
      clips_(clips),
      live_number_(static_cast<protocol::PacketNumber>(monotonic_now() / 100ms) * 2 * protocol::renumbering),
      live_timer_(node.loop(), [this] { ingest(); }) {
  if (clips != nullptr)
    node.on_configuration = [this](const auto& configuration) { configure(configuration); };
}

void NodeDaemon::configure(const protocol::Configuration& configuration) {
  for (const protocol::ClipEntry& clip : configuration.clips) {
    const bool is_new = known_[clip.name].source != clip.source;
    known_[clip.name] = clip;
    if (is_new && clip.live) live_timer_.every(20ms);
    if (is_new && !clip.live && clips_->contains(clip.name)) prepare(clip.name);
  }
}

void NodeDaemon::prepare(const std::string& name) {
  const auto& clip = clips_->at(name);
  node.provide(protocol::clip_key(name, clip->info().digest), clip);
  node.report({name, known_.at(name).source, clip->info()});
}

void NodeDaemon::ingest() {
  ++live_number_;
  for (const auto& [name, clip] : known_) {
    if (!clip.live) continue;
    node.ingest(clip.key, {live_number_, node.now().time_since_epoch(), live_number_ % 50 == 0, false,
                           payload_of(live_number_)});
  }
}

}  // namespace dmcast::test
