#include "planner/daemon/node_links.hpp"

#include "common/base/log.hpp"
#include "planner/state/configuration.hpp"

namespace dmcast::planner::daemon {
namespace {

// Silence is counted in checks, not in time, so that a stall of the planner is not taken for the nodes'.
constexpr Duration check_interval = protocol::ping_interval / 2;
constexpr int pings_until_down = 3;
constexpr int checks_to_introduce = 20;

}  // namespace

NodeLinks::NodeLinks(io::Loop& loop, Planner& planner, const Endpoint& local, const std::string& secret,
                     bool ignore_addresses)
    : loop_(loop),
      planner_(planner),
      tls_(io::Tls::from_secret(secret)),
      ignore_addresses_(ignore_addresses),
      check_(loop, [this] { drop_silent(); }),
      listener_(loop, local, "nodes",
                [this](Descriptor socket, const Endpoint& address) { accept(std::move(socket), address); }) {
  check_.every(check_interval);
  planner_.on_reloaded = [this] { drop_outdated(); };
  planner_.on_changed = [this](const std::set<NodeId>& nodes) {
    for (const NodeId node : nodes) {
      const auto peer = by_name_.find(planner_.state().nodes()[node].name);
      if (peer == by_name_.end()) continue;
      peer->second->stale = true;
      configure(*peer->second);
    }
  };
}

void NodeLinks::accept(Descriptor socket, const Endpoint& address) {
  // The oldest stranger makes room, so that idle connections cannot lock the nodes out.
  if (peers_.size() - by_name_.size() >= most_strangers) drop(std::ranges::find(peers_, "", &Peer::name), "");
  const auto peer = peers_.emplace(peers_.end());
  peer->address = address;
  const auto on_close = [this, peer](io::ControlLink::Fault fault, const std::string& why) {
    if (fault == io::ControlLink::Fault::wrong_secret) {
      ++wrong_secrets_;
      complain(fmt::format("refused {}: it does not know the secret", to_string(peer->address.ip)));
    }
    drop(peer, fault == io::ControlLink::Fault::none ? "its daemon has stopped or was killed" : why);
  };
  peer->link.emplace(loop_, std::move(socket), tls_,
                     io::ControlLink::Handlers{
                         [this, peer](protocol::Message message) { receive(peer, message); }, on_close});
}

void NodeLinks::receive(Place peer, protocol::Message& message) {
  peer->silent_checks = 0;
  if (peer->name.empty()) {
    if (const auto* hello = std::get_if<protocol::Hello>(&message)) greet(peer, *hello);
  } else if (const auto* ping = std::get_if<protocol::Ping>(&message)) {
    peer->ping_interval = std::clamp(ping->interval, protocol::ping_interval, protocol::idle_ping_interval);
    peer->link->send(protocol::Pong{ping->sent, planner_.now()});
  } else {
    receive_news(*peer, *planner_.state().find_node(peer->name), message);
  }
}

void NodeLinks::greet(Place peer, const protocol::Hello& hello) {
  try {
    const NodeId node = planner_.state().identify(hello);
    if (by_name_.contains(hello.name)) {
      throw BadInput("a daemon at {} is running as \"{}\" already",
                     to_string(by_name_.at(hello.name)->address.ip), hello.name);
    }
    planner_.offer_clock(hello);
    peer->name = hello.name;
    peer->server = hello.server;
    peer->welcome = welcome_for(node);
    by_name_.emplace(hello.name, peer);
    peer->link->send(peer->welcome);
  } catch (const BadInput& error) {
    complain(fmt::format("refused {}: {}", to_string(peer->address.ip), error.what()));
    peer->link->send(protocol::Rejected{error.what()});
    peer->link->finish();
  }
}

protocol::Welcome NodeLinks::welcome_for(NodeId node) const {
  const auto& address = planner_.state().topology().nodes[node].address;
  if (!address || ignore_addresses_) return {planner_.state().run().cluster};
  return {planner_.state().run().cluster, address->host, address->port};
}

void NodeLinks::receive_news(Peer& peer, NodeId node, protocol::Message& message) {
  const ClusterTime now = planner_.now();
  if (const auto* ready = std::get_if<protocol::Ready>(&message)) {
    peer.ready = true;
    peer.applying = false;  // a node that was moving its port has confirmed nothing meanwhile
    planner_.change().join(node, *ready, now);
  } else if (std::holds_alternative<protocol::Applied>(message)) {
    peer.applying = false;
    if (peer.stale) planner_.change().touch_configuration(node);
  } else if (auto* status = std::get_if<protocol::Status>(&message)) {
    planner_.change().note_status(node, std::move(*status), now);
  } else if (const auto* report = std::get_if<protocol::ClipReport>(&message);
             report != nullptr && node == server_node) {
    planner_.change().note_clip(*report, now);
  } else if (const auto* admit = std::get_if<protocol::Admit>(&message)) {
    if (const auto declined = planner_.change().admit_viewer(node, *admit, now)) peer.link->send(*declined);
  } else if (const auto* leave = std::get_if<protocol::Leave>(&message)) {
    const state::Booking* booking = planner_.state().bookings().find(leave->request);
    if (booking != nullptr && booking->origin == state::Booking::Origin::viewer)
      planner_.change().cancel(leave->request, now);
  }
}

void NodeLinks::configure(Peer& peer) {
  if (!peer.ready || peer.applying) return;
  const state::Coordinator& state = planner_.state();
  protocol::Configuration configuration =
      state::configuration_of(state, *state.find_node(peer.name), planner_.now());
  configuration.version = ++peer.version;
  peer.link->send(std::move(configuration));
  peer.applying = true;
  peer.stale = false;
}

void NodeLinks::drop(Place peer, const std::string& why) {
  const auto node = planner_.state().find_node(peer->name);
  if (node && peer->ready) planner_.change().lose(*node, why, planner_.now());
  by_name_.erase(peer->name);
  peers_.erase(peer);
}

void NodeLinks::drop_silent() {
  for (auto next = peers_.begin(); next != peers_.end();) {
    const auto peer = next++;
    const auto checks_until_down = pings_until_down * peer->ping_interval / check_interval;
    if (++peer->silent_checks > (peer->ready ? checks_until_down : checks_to_introduce))
      drop(peer, "it has gone silent");
  }
}

void NodeLinks::drop_outdated() {
  for (auto next = peers_.begin(); next != peers_.end();) {
    const auto peer = next++;
    if (peer->name.empty()) continue;
    const auto node = planner_.state().find_node(peer->name);
    if (!node || (*node == server_node) != peer->server) {
      // Its streams must stop, which they would not for a mere loss of the planner.
      peer->link->send(protocol::Configuration{.version = ++peer->version});
      peer->link->finish();
      by_name_.erase(std::exchange(peer->name, ""));
      peer->ready = false;
    } else if (const auto welcome = welcome_for(*node);
               welcome.host != peer->welcome.host || welcome.port != peer->welcome.port) {
      peer->welcome = welcome;
      peer->link->send(welcome);  // upon which it moves its port, and says again that it is ready
    }
  }
}

void NodeLinks::complain(const std::string& complaint) {
  // A daemon that is turned away tries again every two seconds.
  const Duration now = monotonic_now();
  std::erase_if(complaints_, [&](const auto& entry) { return now > entry.second + 1min; });
  if (complaints_.size() < most_strangers && complaints_.emplace(complaint, now).second)
    log::warn("{}", complaint);
}

}  // namespace dmcast::planner::daemon
