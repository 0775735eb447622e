#include "tests/simulation/world/daemons.hpp"

namespace dmcast::test {

PlannerDaemon::PlannerDaemon(const std::filesystem::path& folder)
    : planner(loop, {.topology = folder / "topology.yaml",
                     .store = folder / "planner.db",
                     .solve = {.time_limit = 60s},
                     .wait_for_nodes = 1h}),
      links(loop, planner, {{}, control_port}, cluster_secret, false),
      api(loop, planner, links, {{}, api_port}, {api_token, cluster_secret}, std::nullopt) {}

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
