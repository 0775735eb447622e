#include "relay/node.hpp"

#include <csignal>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "common/base/program.hpp"
#include "common/protocol/secret.hpp"
#include "config/values.hpp"
#include "relay/metrics.hpp"
#include "relay/relay_store.hpp"
#include "relay/server_store.hpp"

namespace dmcast::relay {
namespace {

constexpr Duration status_interval = 500ms;
constexpr Duration idle_status_interval = 3s;
/// With a thousand idle relays, reading their reports would be most of what the planner does.
constexpr Duration unchanged_status_interval = 30s;
/// Beyond the time between two pings.
constexpr Duration planner_silence = 2500ms;
constexpr std::size_t most_deliveries_kept = 100'000;

ViewerOptions read_viewer_options(const Options& options) {
  if (options.name.empty() || options.planner.empty() || options.secret_file.empty()) {
    throw BadInput("--name, --planner and --secret-file are needed; --help has an example");
  }
  std::string_view host = options.listen;
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  return {.address = Endpoint::resolve(std::string(host), 0).ip,
          .rtsp_port = options.rtsp_port,
          .http_port = options.http_port,
          .rtp_port = options.rtp_port,
          .certificate = options.tls_certificate.empty()
                             ? std::nullopt
                             : std::optional(io::Certificate(options.tls_certificate, options.tls_key)),
          .access = {.allowed = {options.allow.begin(), options.allow.end()},
                     .signed_links = options.signed_links,
                     .secret = protocol::read_secret(options.secret_file),
                     .most_viewers = options.max_viewers,
                     .requests_per_second = options.max_request_rate}};
}

io::UdpSocket::Options udp_options(const Options& options) {
  const Bytes buffer = config::parse_size(options.socket_buffer);
  if (buffer < Bytes{64 << 10} || buffer > Bytes{512 << 20})
    throw BadInput("--socket-buffer must be from 64KiB to 512MiB");
  return {.offload = !options.no_offload, .threads = options.threads, .buffer = buffer};
}

Bytes read_live_memory(const Options& options) {
  if (!options.live_memory.empty()) return config::parse_size(options.live_memory);
  return {usable_memory().size.count / 2};
}

std::filesystem::path folder_in(const std::string& parent, std::string_view name) {
  return parent.empty() ? "" : std::filesystem::path(parent) / name;
}

/// Each live clip is sure of a few seconds, and they share the rest.
void limit_live_history(protocol::Assignment& assignment, Bytes memory) {
  assignment.memory = memory;
  for (protocol::InputSpec& input : assignment.inputs)
    input.blocks = std::min<std::uint64_t>(input.blocks, 64);
}

}  // namespace

Node::Node(const Options& options, Role role)
    : options_(options),
      role_(role),
      viewer_options_(read_viewer_options(options)),
      incarnation_(random_hex(8)),
      live_memory_(read_live_memory(options)),
      media_(loop_, udp_options(options), [this](io::UdpSocket& socket) { receive_media(socket); }),
      peers_(media_, incarnation_, std::bind_front(&Node::receive_datagram, this)),
      push_(io::UdpSocket::unbound_socket(), udp_options(options)),
      engine_(peers_, push_, options.burst, ring_memory_),
      engine_timer_(loop_, [this] { advance(); }),
      status_timer_(loop_, [this] { send_status(); }),
      trim_timer_(loop_,
                  [this] {
                    if (ring_memory_.trim()) trim_timer_.after(10ms);
                  }),
      signals_(loop_, {SIGINT, SIGTERM}, [this] { loop_.stop(); }),
      store_(make_store()),
      past_(loop_, engine_, past_options()),
      attachments_(loop_, catalog_, *store_,
                   role == Role::server ? std::filesystem::path(options.attachments)
                                        : folder_in(options.disk, "attachments"),
                   role == Role::server),
      fetches_(loop_, peers_, *this),
      planner_(loop_, options.planner, viewer_options_.access.secret,
               {[this] { return hello(); },
                [this](protocol::Message& message, Duration received) { receive(message, received); },
                [this] { stage_ = Stage::away; }}),
      viewers_(loop_, *this, viewer_options_, udp_options(options),
               [this] {
                 return node_metrics(measure(), viewers_.refused(), shortfalls(), stage_ == Stage::joined);
               }),
      live_holds_(viewers_.pending(), std::bind_front(&Node::set_warning, this, "live holds")) {
  status_timer_.after(0s);
  if (const auto saved = store_->restore()) {
    protocol::Configuration configuration = saved->configuration();
    apply(configuration);
    if (saved->fetch) fetches_.listen(*saved->fetch);
  }
}

std::unique_ptr<NodeStore> Node::make_store() {
  if (role_ == Role::server) return std::make_unique<ServerStore>(loop_, engine_, catalog_);
  return std::make_unique<RelayStore>(
      loop_, engine_, peers_, catalog_,
      RelayStore::Options{options_.name, options_.disk, [this] { return now(); }, [this] { wake(); },
                          [this] { report_now(); }});
}

live::Past::Options Node::past_options() {
  const bool is_server = role_ == Role::server;
  const Bytes limit = config::parse_size(options_.live_disk);
  return {.is_server = is_server,
          .folder = folder_in(!is_server        ? options_.disk
                              : limit > Bytes() ? options_.cache
                                                : "",
                              "live"),
          .now = [this] { return now(); },
          .room = [=, this](Bytes taken) { return is_server ? limit : store_->lend_disk(taken); },
          .warn = std::bind_front(&Node::set_warning, this, "live past")};
}

void Node::run() {
  if (options_.verbose) log::set_level(log::Level::debug);
  allow_many_files();
  ring_memory_.set_limit(resources_.set_memory_limit(usable_memory()));
  log::info("{} {} serves viewers at rtsp://{} and {}", role_ == Role::server ? "server" : "relay",
            options_.name, to_string(Endpoint{viewer_options_.address, viewers_.rtsp_port()}),
            viewers_.http_url(viewer_options_.address));
  loop_.run();
  send_status();
  store_->stop();
  past_.stop();
  log::info("stopping");
}

protocol::Hello Node::hello() const {
  return {.name = options_.name,
          .server = role_ == Role::server,
          .cluster = cluster_,
          .time = now(),
          .features = {std::string(protocol::feature::deltas), std::string(protocol::feature::encryption)},
          .version = version(),
          .term = term_};
}

Shortfalls Node::shortfalls() const {
  return {ring_memory_.refusals(), viewers_.refused_for_files(), viewers_.refused().limit};
}

bool Node::hears_planner() const {
  return stage_ == Stage::joined && monotonic_now() < planner_heard_at_ + ping_interval_ + planner_silence +
                                                          protocol::silence_allowance(planner_.round_trip());
}

void Node::tell_planner(protocol::Message message) {
  if (stage_ == Stage::joined) planner_.send(std::move(message));
}

void Node::receive(protocol::Message& message, Duration received) {
  planner_heard_at_ = received;
  if (const auto* greeting = std::get_if<protocol::Welcome>(&message)) {
    welcome(*greeting);
  } else if (const auto* pong = std::get_if<protocol::Pong>(&message)) {
    follow_clock(*pong, received);
  } else if (auto* configuration = std::get_if<protocol::Configuration>(&message)) {
    configure(*configuration);
  } else if (const auto* declined = std::get_if<protocol::Declined>(&message)) {
    viewers_.pending().declined(*declined);
  } else if (const auto* revoke = std::get_if<protocol::Revoke>(&message)) {
    viewers_.pending().revoke(revoke->request);
  }
}

void Node::welcome(const protocol::Welcome& welcome) {
  media_address_ = media_.open(welcome, planner_.local_address());
  const auto port = fetches_.listen(media_.local());
  fetch_address_ = port ? std::optional(Endpoint{media_address_.ip, *port}) : std::nullopt;
  store_->set_fetch_address(port ? std::optional(Endpoint{media_.local().ip, *port}) : std::nullopt);
  if (!cluster_.empty() &&
      cluster_ != welcome.cluster) {  // another cluster's clock and stream ids mean nothing here
    clock_ = link::ClockFollower(now().time_since_epoch() - monotonic_now());
    store_->configure({});
    engine_.assign({}, now());
  }
  cluster_ = welcome.cluster;
  term_ = welcome.term;
  stage_ = Stage::settling;
  planner_.ping();
}

void Node::follow_clock(const protocol::Pong& pong, Duration received) {
  const ClusterTime before = clock_.at(received);
  clock_.sample(pong, received);
  if (const Duration step = clock_.at(received) - before; std::chrono::abs(step) > 20ms)
    engine_.outputs().shift_local(step);
  if (stage_ == Stage::settling) join_when_settled();
  if (!idle_) advance();  // a long wait was set by the clock as it then was
}

void Node::join_when_settled() {
  if (!clock_.settled()) return planner_.ping();
  stage_ = Stage::joined;
  const IpAddress& listening = viewer_options_.address;
  const IpAddress address = listening.is_any() ? media_address_.ip : listening;
  tell_planner(protocol::Ready{.incarnation = incarnation_,
                               .media = media_address_,
                               .rtsp = "rtsp://" + to_string(Endpoint{address, viewers_.rtsp_port()}),
                               .http = viewers_.http_url(address),
                               .visits = viewers_.pending().unbooked(),
                               .fetch = fetch_address_});
  clips_listed_ = false;
  last_status_.clear();
  for (const auto& [name, report] : clip_reports_) tell_planner(report);
  send_status();
  viewers_.pending().rejoined();
}

void Node::apply(protocol::Configuration& configuration) {
  if (role_ == Role::server) limit_live_history(configuration.assignment, live_memory_);
  resources_.fit(configuration);
  catalog_.apply(configuration);
  past_.configure(configuration);
  live_holds_.configure(configuration);
  peers_.assign(configuration.assignment);
  if (!configuration.assignment.delta || !configuration.assignment.peers.empty() ||
      !configuration.assignment.removed_peers.empty())
    fetches_.drop_former_peers();
  store_->configure(configuration);
  engine_.assign(configuration.assignment, now());
  latency_ = configuration.assignment.latency;
  running_ = configuration.running;
}

void Node::configure(protocol::Configuration& configuration) {
  const bool was_running = running_;
  apply(configuration);
  if (on_configuration) on_configuration(configuration);
  viewers_.pending().configured(configuration.assignment.outputs, running_ != was_running);
  tell_planner(protocol::Applied{configuration.version});
  advance();
  set_idle(false);
}

void Node::set_idle(bool idle) {
  if (std::exchange(idle_, idle) == idle) return;
  ping_interval_ = !idle                    ? protocol::ping_interval
                   : engine_.has_children() ? protocol::idle_ping_interval
                                            : protocol::idle_leaf_ping_interval;
  planner_.ping_every(ping_interval_);
  if (!idle) status_timer_.after(status_interval);
}

void Node::provide(const std::string& clip, std::shared_ptr<const protocol::ClipFile> file) {
  engine_.provide(clip, std::move(file));
}

void Node::report(const protocol::ClipReport& report) {
  // The catalogue answers each whole configuration for the library, whose reports would fill the memory.
  if (report.in_library) {
    clip_reports_.erase(report.name);
  } else {
    clip_reports_[report.name] = report;
  }
  tell_planner(report);
}

void Node::set_warning(const std::string& topic, std::string text) {
  if (text.empty() == warnings_.contains(topic)) report_now();
  if (text.empty()) {
    warnings_.erase(topic);
  } else {
    warnings_[topic] = std::move(text);
  }
}

const protocol::OutputSpec* Node::find_request(const std::string& request) const {
  return engine_.outputs().find_request(request);
}

bool Node::attach(protocol::StreamId id, engine::Sink& sink,
                  std::optional<protocol::PacketNumber> resume_at) {
  const bool attached = engine_.outputs().attach(id, sink, resume_at);
  wake();
  return attached;
}

const protocol::OutputSpec& Node::serve_alone(const std::string& request, const protocol::ClipEntry& clip,
                                              const protocol::PlayRequest& wanted) {
  const Duration from = clip.live      ? now().time_since_epoch() - wanted.delay
                        : wanted.exact ? wanted.position
                                       : store_->keyframe_before(clip.digest, wanted.position);
  const Duration until = clip.live ? past_.whole_until(clip.key, from).value_or(from) : clip.length;
  engine::OutputTable& outputs = engine_.outputs();
  return outputs
      .find(outputs.add_local(
          {.course = {clip.key, now() - from, from, until}, .latency = latency_, .request = request}))
      ->spec();
}

void Node::look_up(const protocol::Query& query, std::function<void(protocol::QueryAnswer)> on_answer) {
  using Subject = protocol::Query::Subject;
  if (query.subject == Subject::attachment)
    return attachments_.get(query.clip,
                            [on_answer](const std::string& content) { on_answer({.attachment = content}); });
  if (query.subject == Subject::live_listing)
    return role_ == Role::server ? on_answer({.listing = past_.listing(query.clip, query.from)})
                                 : store_->ask_parent(query, on_answer);
  if (catalog_.find_key(query.clip) == nullptr) return store_->look_up(query, std::move(on_answer));
  // A live clip. The planner counts on the server's past, and knows nothing of a relay's.
  constexpr Duration worth_serving = 5s;
  on_answer({.can_serve = role_ == Role::relay &&
                          past_.whole_until(query.clip, query.from) > query.from + worth_serving});
}

std::shared_ptr<void> Node::load(const engine::SupplyPtr& supply, Duration from, Duration until) {
  return supply->cached != nullptr ? store_->load(*supply, from, until)
                                   : past_.load(supply->clip, from, until);
}

std::optional<protocol::StreamId> Node::open_fetch(const protocol::Fetch& fetch, engine::Sink& sink) {
  const auto source = store_->source_of(fetch);
  if (!source) return std::nullopt;
  protocol::OutputSpec output{.course = fetch.course,
                              .lead = fetch.urgency == protocol::Urgency::reserved ? fetch.lead : forever,
                              .max_rate = fetch.max_rate};
  output.course.clip = *source;
  const protocol::StreamId id = engine_.outputs().add_local(output);
  attach(id, sink, std::nullopt);
  return id;
}

void Node::receive_media(io::UdpSocket& socket) {
  socket.receive(std::bind_front(&link::PeerLinks::receive, &peers_));
}

void Node::receive_datagram(const Endpoint& from, protocol::ByteView datagram) {
  engine_.receive(from, datagram, now());
  wake();
}

void Node::advance() {
  store_->advance(now());
  engine_.advance(now());
  viewers_.ports().rtp().flush();
  wakes_at_ = never;
  wake();
}

void Node::wake() {
  const ClusterTime deadline = std::min(engine_.deadline(), engine::next_tick(store_->deadline()));
  if (deadline >= wakes_at_) return;
  wakes_at_ = deadline;
  engine_timer_.after(std::max<Duration>(wakes_at_ - now(), 0s));
}

protocol::Status Node::measure(NodeStore::Listing listing) {
  protocol::Status status{
      .engine = engine_.status(now()),
      .send_failures = push_.send_failures() + viewers_.ports().rtp().send_failures(),
      .clock_offset = clock_.settled() ? now().time_since_epoch() - wall_now().time_since_epoch() : 0s};
  status.warnings = resources_.warnings(shortfalls(), monotonic_now());
  for (const auto& [topic, text] : warnings_) status.warnings.push_back(text);
  status.store = store_->status(listing);
  status.engine.streams_in += store_->streams_fetched();
  const link::PeerLinks::Counts dropped = peers_.counts();
  status.link = {.forged = dropped.forged, .replayed = dropped.replayed, .lacks_bbr = fetches_.lacks_bbr()};
  store_->report(status.link);
  status.engine.strays += viewers_.ports().strays() + dropped.forged + dropped.replayed;
  if (const io::UdpSocket* socket = media_.socket()) {
    status.kernel_drops = socket->kernel_drops();
    status.send_failures += socket->send_failures();
    status.receive_buffer = socket->receive_buffer();
    status.buffer_clamped = media_.is_clamped();
  }
  return status;
}

void Node::send_status() {
  using Listing = NodeStore::Listing;
  protocol::Status status = measure(stage_ != Stage::joined              ? Listing::none
                                    : std::exchange(clips_listed_, true) ? Listing::changes
                                                                         : Listing::all);
  if (status.send_failures > 10 * failures_logged_) {
    const int error = std::max({push_.last_send_error(), viewers_.ports().rtp().last_send_error(),
                                media_.socket() != nullptr ? media_.socket()->last_send_error() : 0});
    log::warn("{} datagrams could not be sent so far: {}", status.send_failures, errno_text(error));
    failures_logged_ = status.send_failures;
  }
  if (ring_memory_.trim()) trim_timer_.after(10ms);
  for (auto& delivery : engine_.take_reports()) {
    if (deliveries_.size() < most_deliveries_kept) deliveries_.push_back(std::move(delivery));
  }
  set_idle(running_ && engine_.idle() && store_->streams_fetched() == 0);
  status_timer_.after(idle_ ? idle_status_interval : status_interval);
  if (stage_ != Stage::joined) return;
  status.deliveries = std::exchange(deliveries_, {});
  status.starving = engine_.starving(now());
  status.collectors = viewers_.pending().collectors();
  for (const auto& [to, unsent] : push_.take_unsent())
    status.failed_pushes.push_back({to, unsent.datagrams, errno_text(unsent.error)});
  if (is_news(status)) tell_planner(std::move(status));
}

bool Node::is_news(protocol::Status status) {
  // The planner times how long a fetch link stays down by these reports.
  const bool quiet = idle_ && (!status.store || status.store->linked);
  status.clock_offset = std::chrono::round<std::chrono::seconds>(status.clock_offset);
  status.engine.round_trip = std::chrono::ceil<std::chrono::seconds>(status.engine.round_trip);
  status.engine.least_round_trip = std::chrono::ceil<std::chrono::duration<std::int64_t, std::ratio<1, 20>>>(
      status.engine.least_round_trip);
  const std::string text = quiet ? protocol::encode(status) : "";
  if (std::exchange(last_status_, text) == text && quiet && monotonic_now() < status_due_) return false;
  status_due_ = monotonic_now() + unchanged_status_interval;
  return true;
}

}  // namespace dmcast::relay
