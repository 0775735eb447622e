#include "tests/simulation/world/world.hpp"

#include "common/base/log.hpp"
#include "config/load.hpp"

namespace dmcast::test {

World::World(const std::string& topology, Clips clips, const Conditions& conditions)
    : simulator_(conditions.seed,
                 {conditions.loss, conditions.duplication, conditions.delay, conditions.jitter}),
      clips_(std::move(clips)),
      drift_(conditions.drift),
      random_(conditions.seed),
      topology_(config::parse_topology(topology, "world.yaml")) {
  log::set_level(std::getenv("DMCAST_TEST_LOG") != nullptr ? log::Level::debug : log::Level::error);
  write_atomically(folder_ / "topology.yaml", topology);
  write_atomically(folder_ / "secret", cluster_secret);
  simulator_.on_datagram = std::bind_front(&World::watch_datagram, this);

  Host& lan = simulator_.host("viewers");
  lan.on_the_lan = true;
  simulator_.run_as(std::make_shared<Program>(Program{lan}), [&] { lan_.emplace(); });
  restart_planner();
  for (const config::Node& node : topology_.nodes) start(node.name);
  run_until([&] { return planner().run.start().has_value(); });
  run_for(20 * conditions.delay + 80ms);  // for the slowest node to be told
  add_booked_viewers();
}

World::~World() = default;

ClusterTime World::run_start() const {
  return planner().run.start().value();
}

void World::run_until(const std::function<bool()>& done, Duration patience) {
  if (!simulator_.run_until(now() + patience, done))
    throw Failure("still not so after {}", to_string(patience));
}

bool World::watch_datagram(const Host& from, const Host& to, protocol::ByteView datagram) {
  Wire& wire = wires_[to.name];
  ++wire.datagrams;
  const auto hop = protocol::parse_hop_packet(datagram);
  if (!hop) return false;
  if (!hop->repair && !hop->packet.payload.empty())
    wire.streams.try_emplace({from.name, hop->stream}, now(), now()).first->second.second = now();
  return drop && drop(to.name, *hop);
}

HttpAnswer World::api(const std::string& method, const std::string& path, const nlohmann::json& body) {
  const Endpoint address{simulator_.host("planner").ip, api_port};
  return call(*lan_, {method, fmt::format("http://{}/api/v1/{}", to_string(address), path),
                      body.is_null() ? "" : body.dump(), api_token});
}

HttpAnswer World::get(const std::string& node, const std::string& path) {
  return call(*lan_, {.url = "http://" + to_string(Endpoint{simulator_.host(node).ip, http_port}) + path});
}

Viewer& World::add_viewer(const std::string& request, const std::string& node, const std::string& clip,
                          Viewer::Options options) {
  const auto stored = clips_.find(clip);
  const bool live = !std::ranges::find(topology_.clips, clip, &config::Clip::name)->live.empty();
  options.node = {simulator_.host(node).ip,
                  options.protocol == Viewer::Protocol::rtsp ? rtsp_port : http_port};
  options.variant = live ? 0 : stored->second->variant;
  Viewer& viewer = *(viewers_[request] = std::make_unique<Viewer>(*lan_, std::move(options)));
  viewer.request = request;
  viewer.node = node;
  viewer.packets_in_clip = live ? 0 : stored->second->info().profile.packets;
  return viewer;
}

void World::add_booked_viewers() {
  for (const config::Request& request : topology_.requests) {
    const std::string& node = topology_.nodes[request.at].name;
    if (!nodes_.contains(node)) start(node);
    if (viewers_.contains(request.id)) continue;
    add_viewer(request.id, node, topology_.clips[request.clip].name, {.target = "/requests/" + request.id});
  }
}

Viewer& World::book(const std::string& node, const std::string& clip, Duration from_now) {
  const std::string id = fmt::format("booked-{:x}", random_());
  const HttpAnswer answer = api(
      "POST", "requests",
      {{"id", id}, {"at", node}, {"clip", clip}, {"start", fmt::format("+{:.6f}s", to_seconds(from_now))}});
  if (answer.status != 201) throw Refused(answer.json());
  return add_viewer(id, node, clip, {.target = "/requests/" + id});
}

Viewer& World::press_play(const std::string& node, const Play& play) {
  std::string target = "/" + play.clip + (play.protocol == Viewer::Protocol::rtsp ? "" : ".ts");
  if (play.from > 0s) target += fmt::format("?from={:.6f}s", to_seconds(play.from));
  if (play.delay > 0s) target += fmt::format("?delay={:.6f}s", to_seconds(play.delay));
  return add_viewer("viewer-" + std::to_string(viewers_.size()), node, play.clip,
                    {.target = target, .protocol = play.protocol, .headers = play.headers});
}

void World::leave(Viewer& viewer) {
  viewer.leave();
  if (!viewer.request.starts_with("viewer-")) api("DELETE", "requests/" + viewer.request);
}

void World::kill(const std::string& node, bool silent) {
  if (silent) set_cut(node, "planner", true);
  nodes_.at(node).reset();
}

void World::start(const std::string& node) {
  Host& host = simulator_.host(node);
  if (!nodes_.contains(node)) host.drift = nodes_.size() % 2 == 0 ? -drift_ : drift_;
  wires_.try_emplace(node);
  const relay::Options options{.name = node,
                               .planner = to_string(Endpoint{simulator_.host("planner").ip, control_port}),
                               .secret_file = folder_ / "secret",
                               .listen = to_string(host.ip),
                               .rtsp_port = rtsp_port,
                               .http_port = http_port};
  nodes_[node].emplace(host, options, node == topology_.nodes.front().name ? &clips_ : nullptr);
}

void World::restart_planner() {
  planner_.emplace(simulator_.host("planner"), folder_.path(), planner_machine);
}

void World::reload(const std::string& topology) {
  const std::string before = read_file(folder_ / "topology.yaml");
  write_atomically(folder_ / "topology.yaml", topology);
  if (const HttpAnswer answer = api("POST", "reload"); answer.status >= 300) {
    write_atomically(folder_ / "topology.yaml", before);
    throw BadInput("{}", answer.json().value("error", ""));
  }
  topology_ = config::parse_topology(topology, "world.yaml");
  add_booked_viewers();
}

void World::set_cut(const std::string& a, const std::string& b, bool cut) {
  simulator_.set_cut(simulator_.host(a), simulator_.host(b), cut);
}

protocol::EngineStatus World::status(const std::string& node) {
  Running<NodeDaemon>& daemon = nodes_.at(node).value();
  protocol::EngineStatus status;
  simulator_.run_as(daemon.program(), [&] { status = daemon->node.measure().engine; });
  return status;
}

std::size_t World::peak_streams_into(const std::string& node) const {
  // A stream that follows another may begin within the burst with which that one ends.
  std::vector<std::pair<ClusterTime, int>> edges;
  for (const auto& [id, span] : wires_.at(node).streams) {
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

}  // namespace dmcast::test
