#pragma once

#include "relay/attachments.hpp"
#include "relay/engine/engine.hpp"
#include "relay/link/clock_follower.hpp"
#include "relay/link/media_port.hpp"
#include "relay/link/planner_link.hpp"
#include "relay/live/past.hpp"
#include "relay/live_holds.hpp"
#include "relay/node_store.hpp"
#include "relay/options.hpp"
#include "relay/resource_watch.hpp"
#include "relay/store/huge_page_pool.hpp"
#include "relay/viewer_ports.hpp"

namespace dmcast::relay {

enum class Role { relay, server };

/// The daemon around an engine: its sockets, its clock, its viewers and its link to the planner.
/// A relay is no more than this; the server adds clips. All but the link runs on one thread.
class Node final : viewers::access::Host, link::FetchServer::Host {
 public:
  /// Throws BadInput for a bad flag, and Failure if a port cannot be had.
  Node(const Options& options, Role role);

  /// Returns at SIGINT or SIGTERM.
  void run();

  io::Loop& loop() { return loop_; }
  ClusterTime now() const override { return clock_.at(monotonic_now()); }
  ClusterTime cluster_time(Duration monotonic) const { return clock_.at(monotonic); }

  protocol::Status measure(NodeStore::Listing listing = NodeStore::Listing::none);

  /// The server's part: it is shown each configuration or delta, and supplies the clips that it names.
  std::function<void(const protocol::Configuration&)> on_configuration;
  void provide(const std::string& clip, std::shared_ptr<const protocol::ClipFile> file);
  void ingest(const std::string& clip, const protocol::Packet& packet) {
    engine_.ingest(clip, packet, now());
    wake();
  }
  void report(const protocol::ClipReport& report);
  /// Has `dmcast status` show the text until the topic gets another. An empty one clears it.
  void set_warning(const std::string& topic, std::string text);

 private:
  // For the viewers.
  const std::string& name() const override { return options_.name; }
  const viewers::access::Catalog& catalog() const override { return catalog_; }
  bool running() const override { return running_; }
  bool hears_planner() const override;
  void tell_planner(protocol::Message message) override;
  void report_now() override { status_timer_.after(0s); }
  void look_up(const protocol::Query& query, std::function<void(protocol::QueryAnswer)> on_answer) override;
  engine::SupplyPtr supply_of(const std::string& key) override { return engine_.supplies().of(key); }
  std::shared_ptr<void> load(const engine::SupplyPtr& supply, Duration from, Duration until) override;
  viewers::access::HeldFiles* held_files() override {
    return viewer_options_.certificate ? nullptr : store_->held_files();
  }
  bool has_spare_memory() const override { return store_->has_spare_memory(); }
  std::set<std::string> held_clips() const override { return store_->held_clips(); }
  const protocol::OutputSpec& serve_alone(const std::string& request, const protocol::ClipEntry& clip,
                                          const protocol::PlayRequest& wanted) override;
  const protocol::OutputSpec* find_request(const std::string& request) const override;
  bool attach(protocol::StreamId id, engine::Sink& sink,
              std::optional<protocol::PacketNumber> resume_at) override;
  void detach(protocol::StreamId id, const engine::Sink& sink) override {
    engine_.outputs().detach(id, sink);
  }
  void repair(const protocol::Nack& nack) override { engine_.outputs().repair(nack, now()); }

  // For the children.
  std::optional<protocol::StreamId> open_fetch(const protocol::Fetch& fetch, engine::Sink& sink) override;
  void backfill(const protocol::Backfill& request, protocol::BackfillHandlers handlers) override {
    store_->backfill(request, std::move(handlers));
  }

  std::unique_ptr<NodeStore> make_store();
  live::Past::Options past_options();
  protocol::Hello hello() const;
  Shortfalls shortfalls() const;
  void receive(protocol::Message& message, Duration received);
  void welcome(const protocol::Welcome& welcome);
  void follow_clock(const protocol::Pong& pong, Duration received);
  void join_when_settled();
  void configure(protocol::Configuration& configuration);
  void apply(protocol::Configuration& configuration);
  void receive_media(io::UdpSocket& socket);
  void receive_datagram(const Endpoint& from, protocol::ByteView datagram);
  void advance();
  /// Brings the timer forward if the engine's deadline has come nearer.
  void wake();
  void send_status();
  bool is_news(protocol::Status status);
  /// A node without streams has less to say, and wakes less often.
  void set_idle(bool idle);

  enum class Stage { away, settling, joined };

  Options options_;
  Role role_;
  ViewerOptions viewer_options_;
  std::string incarnation_;
  io::Loop loop_;
  link::ClockFollower clock_{wall_now().time_since_epoch() - monotonic_now()};
  viewers::access::Catalog catalog_;
  bool running_ = false;
  Bytes live_memory_;
  ResourceWatch resources_{role_ == Role::server ? "--live-memory" : "`memory`"};
  std::map<std::string, protocol::ClipReport> clip_reports_;
  std::map<std::string, std::string> warnings_;
  Stage stage_ = Stage::away;
  std::string cluster_;
  std::uint64_t term_ = 0;
  Endpoint media_address_;
  std::optional<Endpoint> fetch_address_;
  Duration planner_heard_at_{};
  Duration ping_interval_ = protocol::ping_interval;
  Duration latency_{};
  std::string last_status_;  // if it was idle then
  Duration status_due_{};
  bool clips_listed_ = false;                       // to the planner, on this link
  std::vector<protocol::ViewerReport> deliveries_;  // not yet told to the planner
  bool idle_ = false;
  std::uint64_t failures_logged_ = 0;

  link::MediaPort media_;
  link::PeerLinks peers_;
  io::UdpSocket push_;
  store::HugePagePool ring_memory_;
  engine::Engine engine_;
  io::Timer engine_timer_;
  ClusterTime wakes_at_ = never;
  io::Timer status_timer_;
  io::Timer trim_timer_;
  io::SignalWatch signals_;
  std::unique_ptr<NodeStore> store_;
  live::Past past_;
  Attachments attachments_;
  link::FetchServer fetches_;
  link::PlannerLink planner_;
  // These two are last, so that they can take their leave of all the rest.
  ViewerPorts viewers_;
  LiveHolds live_holds_;
};

}  // namespace dmcast::relay
