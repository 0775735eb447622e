#include "relay/parent_path.hpp"

namespace dmcast::relay {

ParentPath::ParentPath(engine::Engine& engine, link::PeerLinks& peers, link::FetchClient& client,
                       store::Store& store, std::function<ClusterTime()> now)
    : engine_(engine), peers_(peers), client_(client), store_(store), now_(std::move(now)) {
  engine.probe().on_reply = [this](bool was_silent) { take_sample(was_silent); };
}

void ParentPath::choose_transport() {
  const std::optional<Endpoint>& parent = engine_.probe().parent();
  const auto wanted = client_.linked() && parent && peers_.udp_is_blocked(*parent) ? parent : std::nullopt;
  if (wanted == tunnel_to_) return;
  if (tunnel_to_) peers_.set_tunnel(*tunnel_to_, {});
  tunnel_to_ = wanted;
  if (wanted) peers_.set_tunnel(*wanted, std::bind_front(&link::FetchClient::send_tunnelled, &client_));
  if (client_.linked()) client_.set_tunnel(wanted.has_value());
}

void ParentPath::take_sample(bool was_silent) {
  if (was_silent) client_.dial_now();
  const engine::PathProbe& probe = engine_.probe();
  const protocol::ReceiveCounts& counts = engine_.received();
  const std::uint64_t headers = (protocol::wire_overhead - protocol::hop_header_size) * counts.packets;
  congestion_.take({now_(), probe.least_round_trip(), probe.queueing(), counts.bytes + headers,
                    counts.repaired, store_.fetches.has_spare_fetches()},
                   store_.settings().link_rate);
  store_.fetches.set_ceiling(congestion_.ceiling());
  store_.fetches.set_repair_rate(congestion_.repair_rate());
}

void ParentPath::report(protocol::LinkStatus& status) const {
  status.by_tcp = tunnel_to_.has_value();
  status.measured_rate = congestion_.measured_rate(now_());
}

}  // namespace dmcast::relay
