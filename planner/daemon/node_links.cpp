#include "planner/daemon/node_links.hpp"

#include "common/base/log.hpp"
#include "common/base/resources.hpp"
#include "planner/state/configuration.hpp"
#include "planner/state/events.hpp"

namespace dmcast::planner::daemon {
namespace {

// Silence is counted in checks, not in time, so that a stall of the planner is not taken for the nodes'.
constexpr Duration check_interval = protocol::ping_interval / 2;
constexpr int pings_until_down = 3;
constexpr int checks_to_introduce = 20;

/// The one that does not name itself in its hello.
constexpr const char* first_release = "0.1.0";

/// A clip's trouble names the server's files and sources, which are not for a viewer to see.
protocol::Declined for_viewer(protocol::Declined declined, const state::State& state,
                              const std::string& clip) {
  const auto id = state.catalogue.find(clip);
  if (id && !state.catalogue[*id].error.empty() &&
      declined.why.find(state.catalogue[*id].error) != std::string::npos)
    declined.why =
        fmt::format("the server cannot play \"{}\" at present; `dmcast status` tells its operator why", clip);
  return declined;
}

}  // namespace

NodeLinks::NodeLinks(io::Loop& loop, Planner& planner, const Endpoint& local, const std::string& secret,
                     bool ignore_addresses)
    : loop_(loop),
      planner_(planner),
      secret_(secret),
      tls_(io::Tls::accepting([secret](const std::string& identity) {
        return protocol::control_key(protocol::credential_for(secret, identity)).key;
      })),
      ignore_addresses_(ignore_addresses),
      check_(loop, [this] { drop_silent(); }),
      listener_(loop, local, "nodes",
                [this](Descriptor socket, const Endpoint& address) { accept(std::move(socket), address); }),
      encoder_(loop) {
  check_.every(check_interval);
  planner_.on_reloaded = [this] { drop_outdated(); };
  planner_.on_changed = [this](state::Changes& changes) { spread(changes); };
  planner_.on_revoked = [this](const state::Booking& booking) { revoke(booking); };
}

NodeLinks::~NodeLinks() {
  planner_.on_reloaded = {};
  planner_.on_changed = {};
  planner_.on_revoked = {};
}

void NodeLinks::accept(Descriptor socket, const Endpoint& address) {
  // The API must still be able to say so.
  if (files_are_short()) return complain("nodes are turned away at the limit of open files");
  // The oldest stranger makes room, so that idle connections cannot lock the nodes out.
  if (strangers_.size() >= most_strangers) drop(peers_.at(*strangers_.begin()), "");
  Peer& peer = peers_[++last_peer_];
  peer.id = last_peer_;
  peer.address = address;
  peer.last_heard = checks_;
  strangers_.insert(peer.id);
  watch(peer);
  const auto on_close = [this, &peer](io::ControlLink::Fault fault, const std::string& why) {
    if (fault == io::ControlLink::Fault::wrong_secret) {
      ++planner_.wrong_secrets;
      complain(fmt::format("refused {}: it does not know the secret", to_string(peer.address.ip)));
    }
    drop(peer, fault == io::ControlLink::Fault::none ? "its daemon has stopped or was killed" : why);
  };
  peer.link.emplace(loop_, std::move(socket), tls_,
                    io::ControlLink::Handlers{
                        [this, &peer](protocol::Message message) { receive(peer, message); }, on_close});
}

void NodeLinks::receive(Peer& peer, protocol::Message& message) {
  if (!planner_.standing.is_active()) return;
  peer.last_heard = checks_;
  if (!peer.node) {
    if (const auto* hello = std::get_if<protocol::Hello>(&message)) greet(peer, *hello);
  } else if (const auto* ping = std::get_if<protocol::Ping>(&message)) {
    peer.ping_interval =
        std::clamp(ping->interval, protocol::ping_interval, protocol::idle_leaf_ping_interval);
    peer.round_trip = ping->round_trip;
    peer.link->send(protocol::Pong{ping->sent, planner_.now()});
  } else {
    receive_news(peer, *peer.node, message);
  }
  if (silent_at(peer) < peer.next_look) watch(peer);
}

void NodeLinks::greet(Peer& peer, const protocol::Hello& hello) {
  try {
    const NodeId node = planner_.state().nodes.identify(hello);
    peer.encrypts = std::ranges::count(hello.features, protocol::feature::encryption) > 0;
    authorise(peer, node);
    check_term(hello);
    if (by_node_.contains(node))
      throw BadInput("a daemon at {} is running as \"{}\" already", to_string(by_node_.at(node)->address.ip),
                     hello.name);
    planner_.offer_clock(hello);
    planner_.note_version(node, hello.version.empty() ? first_release : hello.version.substr(0, 64));
    peer.node = node;
    peer.name = hello.name;
    peer.takes_deltas = std::ranges::count(hello.features, protocol::feature::deltas) > 0;
    peer.welcome = welcome_for(node);
    strangers_.erase(peer.id);
    by_node_.emplace(node, &peer);
    peer.link->send(peer.welcome);
  } catch (const BadInput& error) {
    complain(fmt::format("refused {}: {}", to_string(peer.address.ip), error.what()));
    peer.link->send(protocol::Rejected{error.what()});
    peer.link->finish();
  }
}

void NodeLinks::check_term(const protocol::Hello& hello) const {
  constexpr std::uint64_t most_terms_missed = 1'000'000;
  const std::uint64_t term = planner_.standing.term;
  if (term == 0 || hello.term <= term || hello.cluster != planner_.state().run.record().cluster) return;
  // If the lease is still this planner's, then it is the database that went back, as to a backup.
  if (planner_.on_later_term && hello.term - term < most_terms_missed) planner_.on_later_term(hello.term);
  throw BadInput("\"{}\" has followed a planner that took over after this one", hello.name);
}

void NodeLinks::authorise(const Peer& peer, NodeId node) const {
  const state::State& state = planner_.state();
  state.nodes.authorise(node, peer.link->identity());
  if (state.topology->requires_encryption && !peer.encrypts)
    throw BadInput("the topology has `encryption: required`, and the release that runs \"{}\" cannot encrypt",
                   state.nodes[node].name);
}

protocol::Welcome NodeLinks::welcome_for(NodeId node) const {
  const std::string& cluster = planner_.state().run.record().cluster;
  const auto& address = planner_.state().nodes.given(node).address;
  if (!address || ignore_addresses_) return {.cluster = cluster, .term = planner_.standing.term};
  return {cluster, address->host, address->port, planner_.standing.term};
}

void NodeLinks::receive_news(Peer& peer, NodeId node, protocol::Message& message) {
  const ClusterTime now = planner_.now();
  if (const auto* ready = std::get_if<protocol::Ready>(&message)) {
    peer.feed.emplace(node, peer.takes_deltas, secret_);
    peer.applying = false;  // a node that was moving its port has confirmed nothing meanwhile
    ++peer.version;
    state::join(planner_.change(), node, *ready, now, peer.encrypts ? peer.link->identity() : "");
  } else if (const auto* applied = std::get_if<protocol::Applied>(&message)) {
    if (applied->version != peer.version) return;
    peer.applying = false;
    if (peer.stale) planner_.change().notices.try_emplace(node);
  } else if (auto* status = std::get_if<protocol::Status>(&message)) {
    planner_.note_status(node, std::move(*status));
  } else if (const auto* report = std::get_if<protocol::ClipReport>(&message);
             report != nullptr && node == server_node) {
    planner_.place_misfits(note_clip(planner_.change(), *report, now));
  } else if (const auto* admit = std::get_if<protocol::Admit>(&message)) {
    if (const auto declined = admit_viewer(planner_.change(), node, *admit, now))
      peer.link->send(for_viewer(*declined, planner_.state(), admit->wish.clip));
  } else if (const auto* leave = std::get_if<protocol::Leave>(&message)) {
    const state::Booking* booking = planner_.state().bookings.find(leave->request);
    if (booking != nullptr && booking->origin == state::Booking::Origin::viewer && booking->at == peer.name)
      cancel(planner_.change(), leave->request, now);
  } else if (const auto* rewind = std::get_if<protocol::Rewind>(&message)) {
    if (const auto declined = rewind_viewer(planner_.change(), node, *rewind, now))
      peer.link->send(*declined);
  }
}

void NodeLinks::spread(state::Changes& changes) {
  for (auto& [node, for_node] : changes.nodes) {
    const auto peer = by_node_.find(node);
    if (peer == by_node_.end() || !peer->second->feed) continue;
    peer->second->feed->note(std::move(for_node));
    if (!changes.all_nodes) configure(*peer->second);
  }
  if (!changes.all_nodes) return;
  for (const auto& [node, peer] : by_node_) configure(*peer);
}

void NodeLinks::revoke(const state::Booking& booking) {
  const auto node = planner_.state().nodes.find(booking.at);
  if (node && by_node_.contains(*node)) by_node_.at(*node)->link->send(protocol::Revoke{booking.id});
}

void NodeLinks::configure(Peer& peer) {
  peer.stale = peer.applying;
  if (!peer.feed || peer.applying || !planner_.standing.is_active()) return;
  auto configuration = peer.feed->next(planner_.state(), planner_.now());
  if (!configuration) return;
  configuration->version = ++peer.version;
  peer.applying = true;
  if (configuration->assignment.delta) return peer.link->send(std::move(*configuration));
  send_whole(peer, std::move(*configuration));
}

void NodeLinks::send_whole(const Peer& peer, protocol::Configuration configuration) {
  const state::State& state = planner_.state();
  const bool for_server = peer.node == server_node;
  auto& [revision, clips] = clip_lists_.at(for_server ? 1 : 0);
  if (!clips || revision != state.catalogue.revision()) {
    revision = state.catalogue.revision();
    clips = std::make_shared<const std::vector<protocol::ClipEntry>>(clip_entries(state, for_server));
  }
  offload(
      encoder_,
      [configuration = std::move(configuration), shared = clips]() mutable {
        configuration.clips = *shared;
        return protocol::encode(std::move(configuration)) + "\n";
      },
      [this, id = peer.id, version = peer.version](std::future<std::string>& line) {
        const auto same = peers_.find(id);
        if (same != peers_.end() && same->second.version == version && planner_.standing.is_active())
          same->second.link->send_encoded(line.get());
      });
}

void NodeLinks::drop(Peer& peer, const std::string& why) {
  if (peer.node) {
    if (peer.feed && planner_.standing.is_active()) lose(planner_.change(), *peer.node, why, planner_.now());
    by_node_.erase(*peer.node);
  }
  const PeerId id = peer.id;
  watched_.erase({peer.next_look, id});
  strangers_.erase(id);
  peers_.erase(id);
}

std::int64_t NodeLinks::silent_at(const Peer& peer) {
  return peer.last_heard + 1 + protocol::silence_allowance(peer.round_trip) / check_interval +
         (peer.feed ? pings_until_down * peer.ping_interval / check_interval : checks_to_introduce);
}

void NodeLinks::watch(Peer& peer) {
  watched_.erase({peer.next_look, peer.id});
  peer.next_look = silent_at(peer);
  watched_.emplace(peer.next_look, peer.id);
}

void NodeLinks::drop_silent() {
  ++checks_;
  while (!watched_.empty() && watched_.begin()->first <= checks_) {
    Peer& peer = peers_.at(watched_.begin()->second);
    if (silent_at(peer) <= checks_) {
      drop(peer, "it has gone silent");
    } else {
      watch(peer);
    }
  }
}

void NodeLinks::drop_outdated() {
  if (!planner_.standing.is_active()) return;
  clip_lists_ = {};  // their order may have changed
  for (auto next = by_node_.begin(); next != by_node_.end();) {
    const NodeId node = next->first;
    Peer& peer = *(next++)->second;
    if (planner_.state().nodes[node].name != peer.name) {
      dismiss(peer);
      continue;
    }
    try {
      authorise(peer, node);
    } catch (const BadInput& error) {
      if (peer.feed) lose(planner_.change(), node, error.what(), planner_.now());
      dismiss(peer);
      continue;
    }
    if (const auto welcome = welcome_for(node);
        welcome.host != peer.welcome.host || welcome.port != peer.welcome.port) {
      peer.welcome = welcome;
      peer.link->send(welcome);  // upon which it moves its port, and says again that it is ready
    }
  }
}

void NodeLinks::dismiss(Peer& peer) {
  // Its streams must stop, which they would not for a mere loss of the planner.
  peer.link->send(protocol::Configuration{.version = ++peer.version});
  peer.link->finish();
  by_node_.erase(*std::exchange(peer.node, std::nullopt));
  peer.feed.reset();
  strangers_.insert(peer.id);
}

void NodeLinks::complain(const std::string& complaint) {
  // A daemon that is turned away tries again every two seconds.
  const Duration now = monotonic_now();
  std::erase_if(complaints_, [&](const auto& entry) { return now > entry.second + 1min; });
  if (complaints_.size() < most_strangers && complaints_.emplace(complaint, now).second)
    log::warn("{}", complaint);
}

}  // namespace dmcast::planner::daemon
