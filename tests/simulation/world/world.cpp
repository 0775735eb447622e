#include "tests/simulation/world/world.hpp"

#include <fstream>

#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "config/load.hpp"
#include "relay/store/segment_file.hpp"

namespace dmcast::test {
namespace {

constexpr Duration rate_window = 10s;

std::vector<std::filesystem::path> segment_files_in(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.path().extension() == ".segments") files.push_back(entry.path());
  }
  std::ranges::sort(files);
  return files;
}

/// A packet as it was before it was sealed, which the simulation's cipher leaves readable.
std::vector<std::uint8_t> unsealed(protocol::ByteView datagram) {
  using relay::link::SealedChannel;
  if (!SealedChannel::id_of(datagram)) return {datagram.begin(), datagram.end()};
  const auto inner = datagram.subspan(SealedChannel::clear_size, datagram.size() - SealedChannel::overhead);
  if (protocol::is_rtcp(inner)) return {};
  const protocol::HopHeader header = protocol::lengthen(inner.first<protocol::short_header_size>());
  std::vector<std::uint8_t> plain(header.size() + inner.size() - protocol::short_header_size);
  std::ranges::copy(inner.subspan(protocol::short_header_size), std::ranges::copy(header, plain.begin()).out);
  return plain;
}

}  // namespace

World::World(const std::string& topology, Clips clips, const Conditions& conditions)
    : simulator_(conditions.seed,
                 {conditions.loss, conditions.duplication, conditions.delay, conditions.jitter}),
      clips_(std::move(clips)),
      drift_(conditions.drift),
      random_(conditions.seed),
      topology_(config::parse_topology(topology, "world.yaml")) {
  log::set_level(std::getenv("DMCAST_TEST_LOG") != nullptr ? log::Level::debug : log::Level::error);
  write_atomically(folder_ / "topology.yaml", topology);
  simulator_.on_datagram = std::bind_front(&World::watch_datagram, this);
  simulator_.on_tcp = std::bind_front(&World::watch_tcp, this);

  Host& lan = simulator_.host("viewers");
  lan.on_the_lan = true;
  simulator_.run_as(std::make_shared<Program>(Program{lan}), [&] { lan_.emplace(); });
  restart_planner();
  for (const config::Node& node : topology_.nodes) start(node.name);
  run_until([&] { return planner().run.start().has_value(); });
  run_for(20 * conditions.delay + 80ms);  // for the slowest node to be told
  add_booked_viewers();
}

World::~World() {
  simulator_.on_tcp = {};  // the daemons hang up as they go
}

ClusterTime World::run_start() const {
  return planner().run.start().value();
}

void World::run_until(const std::function<bool()>& done, Duration patience) {
  if (!simulator_.run_until(now() + patience, done))
    throw Failure("still not so after {}", to_string(patience));
}

bool World::watch_datagram(const Host& from, const Host& to, protocol::ByteView datagram) {
  if (block_udp) return true;
  Wire& wire = wires_[to.name];
  ++wire.datagrams;
  const std::vector<std::uint8_t> plain = unsealed(datagram);
  const auto hop = protocol::parse_hop_packet(plain);
  if (!hop) return false;
  if (!hop->repair && !hop->packet.payload.empty()) {
    wire.streams.try_emplace({from.name, hop->stream}, now(), now()).first->second.second = now();
    wire.count(now(), plain.size());
    ++wire.packets;
  }
  return drop && drop(to.name, *hop);
}

void World::watch_tcp(const Host& from, const Host& to, std::string_view data) {
  if (!nodes_.contains(from.name) || !nodes_.contains(to.name)) return;
  protocol::FrameReader frames;
  frames.add(data);
  std::uint64_t packets = 0;
  while (const auto frame = frames.next())
    packets += std::holds_alternative<protocol::HopPacket>(*frame) ? 1U : 0U;
  if (packets == 0) return;
  wires_[to.name].packets += packets;
  wires_[to.name].count(now(), data.size());
}

void World::Wire::count(ClusterTime now, std::size_t bytes) {
  recent.emplace_back(now, bytes);
  for (recent_bytes += bytes; recent.front().first <= now - rate_window; recent.pop_front())
    recent_bytes -= recent.front().second;
  most_recent_bytes = std::max(most_recent_bytes, recent_bytes);
}

BitRate World::peak_rate_into(const std::string& node) const {
  return {static_cast<std::int64_t>(wires_.at(node).most_recent_bytes) * 8 / (rate_window / 1s)};
}

HttpAnswer World::api(const std::string& method, const std::string& path, const nlohmann::json& body) {
  const Endpoint address{simulator_.host("planner").ip, api_port};
  return call(*lan_, {method, fmt::format("http://{}/api/v1/{}", to_string(address), path),
                      body.is_null() ? "" : body.dump(), api_token});
}

HttpAnswer World::get(const std::string& node, const std::string& path, const std::string& headers) {
  return call(*lan_, {.url = "http://" + to_string(Endpoint{simulator_.host(node).ip, http_port}) + path},
              headers);
}

HlsPlayer& World::play_hls(const std::string& node, const std::string& target, HlsPlayer::Options options) {
  const auto clip = clips_.find(std::string(split_once(target, '.').first.substr(1)));
  options.variant = clip != clips_.end() ? clip->second->variant : 0;
  return hls_players_.emplace_back(*lan_, Endpoint{simulator_.host(node).ip, http_port}, target, options);
}

nlohmann::json World::node(const std::string& name) {
  const nlohmann::json nodes = api("GET", "status").json().at("nodes");
  return *std::ranges::find_if(nodes, [&](const nlohmann::json& one) { return one.at("name") == name; });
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

void World::start(const std::string& node, std::string credential) {
  const auto number = std::ranges::find(topology_.nodes, node, &config::Node::name)->credential;
  if (credential.empty())
    credential = number ? protocol::credential_for(cluster_secret, protocol::node_identity(node, *number))
                        : cluster_secret;
  write_atomically(folder_ / "secret", credential);
  Host& host = simulator_.host(node);
  if (!nodes_.contains(node)) host.drift = nodes_.size() % 2 == 0 ? -drift_ : drift_;
  wires_.try_emplace(node);
  const relay::Options options{.name = node,
                               .planner = to_string(Endpoint{simulator_.host("planner").ip, control_port}),
                               .secret_file = folder_ / "secret",
                               .listen = to_string(host.ip),
                               .rtsp_port = rtsp_port,
                               .http_port = http_port,
                               .cache = disk_of(node),
                               .disk = disk_of(node)};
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

void World::set_link_cut(const std::string& node, bool cut) {
  std::vector<std::string> below;
  std::vector<std::string> others{"planner"};
  for (const config::Node& one : topology_.nodes) {
    const config::Node* above = &one;
    while (above->name != node && above->parent) above = &topology_.nodes[*above->parent];
    (above->name == node ? below : others).push_back(one.name);
  }
  for (const std::string& a : below) {
    for (const std::string& b : others) set_cut(a, b, cut);
  }
}

void World::change_clip(const std::string& name, std::shared_ptr<const MadeUpClip> clip) {
  clips_.at(name) = std::move(clip);
  Running<NodeDaemon>& server = nodes_.at(topology_.nodes.front().name).value();
  simulator_.run_as(server.program(), [&] { server->prepare(name); });
}

Bytes World::video_on_disk(const std::string& node) const {
  std::uint64_t bytes = 0;
  for (const std::filesystem::path& path : segment_files_in(disk_of(node))) {
    try {
      const auto file = relay::store::SegmentFile::open(path);
      for (protocol::SegmentNumber segment = 0; segment < file.held.size(); ++segment)
        bytes += file.held[segment] ? relay::store::record_size(file.header.index, segment) : 0;
    } catch (const BadInput&) {
      continue;  // damage_disk() has hit its header
    }
  }
  return {static_cast<std::int64_t>(bytes)};
}

void World::damage_disk(const std::string& node) {
  const std::vector<std::filesystem::path> files = segment_files_in(disk_of(node));
  if (files.empty()) return;
  const std::filesystem::path& path = files[random_() % files.size()];
  const std::uintmax_t size = std::filesystem::file_size(path);
  if (size == 0) return;
  const auto place = static_cast<std::streamoff>(random_() % size);
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
  const int byte = file.seekg(place).get();
  file.seekp(place).put(static_cast<char>(byte ^ 0x10));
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
