#include "relay/metrics.hpp"

namespace dmcast::relay {

namespace {

void add_store_metrics(io::Metrics& metrics, const protocol::StoreStatus& store) {
  const auto bytes = [&](const char* name, const char* help, Bytes value) {
    metrics.gauge(name, help, static_cast<double>(value.count));
  };
  metrics.gauge("fetch_link_up", "Whether the fetch link to the parent is up.", store.linked ? 1 : 0);
  bytes("store_disk_bytes", "What the store holds on disk.", store.disk_bytes);
  bytes("store_disk_capacity_bytes", "What it may hold there; 0 while the disk cannot be written.",
        store.disk_capacity);
  bytes("fill_wanted_bytes", "The size of the clips that are to be held or are booked.", store.fill_bytes);
  bytes("fill_done_bytes", "How much of those is here.", store.filled_bytes);
  bytes("month_link_bytes", "What the link has carried in this calendar month.", store.month_link_bytes);
  bytes("month_saved_bytes", "What was sent on in this month without crossing the link again.",
        store.month_saved_bytes());
  metrics.counter("store_damaged_segments_total", "Segments on disk that were bad, and are fetched again.",
                  store.damaged_segments);
  metrics.gauge("store_warnings", "How many warnings `dmcast status` has for the store.",
                static_cast<double>(store.warnings.size()));
}

}  // namespace

io::HttpResponse node_metrics(const protocol::Status& status, const viewers::access::AccessCounts& refused,
                              const Shortfalls& shortfalls, bool has_planner) {
  const protocol::EngineStatus& engine = status.engine;
  io::Metrics metrics;
  metrics.gauge("planner_connected", "Whether the control link is up.", has_planner ? 1 : 0);
  metrics.gauge("clock_offset_seconds", "The cluster's clock less this machine's wall clock.",
                to_seconds(status.clock_offset));

  metrics.gauge("link_streams", "Streams arriving over the link from the parent.",
                static_cast<double>(engine.streams_in));
  metrics.counter("link_bytes_total", "RTP bytes received from the parent.", engine.received.bytes);
  metrics.counter("link_packets_total", "Packets received from the parent, each counted once.",
                  engine.received.packets);
  metrics.counter("link_repaired_packets_total", "Packets that arrived only on request.",
                  engine.received.repaired);
  metrics.counter("link_lost_packets_total", "Packets that could not be repaired in time.",
                  engine.received.lost);
  metrics.counter("link_backfilled_packets_total",
                  "Lost packets that were fetched later, for viewers who are behind.",
                  engine.received.backfilled);
  metrics.gauge("link_by_tcp", "Whether streams come by TCP because no UDP passes.",
                status.link.by_tcp ? 1 : 0);
  metrics.gauge("link_congested", "Whether the link has lately carried well below its `bandwidth`.",
                status.link.measured_rate ? 1 : 0);
  metrics.counter("forged_datagrams_total", "Encrypted datagrams that were changed, or under an unknown key.",
                  status.link.forged);
  metrics.counter("replayed_datagrams_total", "Encrypted datagrams that had come before.",
                  status.link.replayed);
  metrics.gauge("link_round_trip_seconds", "The round trip to the parent.", to_seconds(engine.round_trip));
  metrics.gauge("link_silent", "Whether the parent has stopped answering.", engine.parent_silent ? 1 : 0);
  metrics.counter("kernel_drops_total", "Datagrams dropped because the receive buffer was full.",
                  status.kernel_drops);
  metrics.gauge("receive_buffer_clamped", "Whether net.core.rmem_max is below what was asked for.",
                status.buffer_clamped ? 1 : 0);
  metrics.counter("stray_datagrams_total", "Datagrams that were malformed or not from a known peer.",
                  engine.strays);

  metrics.gauge("buffer_bytes", "Memory that holds video.", static_cast<double>(engine.buffered.count));
  metrics.counter("out_of_memory_packets_total", "Packets for which the machine had no memory.",
                  shortfalls.packets);
  metrics.gauge("viewers", "Viewers being sent packets.", static_cast<double>(engine.viewers));
  metrics.counter("sent_bytes_total", "Payload bytes sent to viewers and children.", engine.sent.bytes);
  metrics.counter("sent_packets_total", "Packets sent to viewers and children.", engine.sent.packets);
  metrics.counter("skipped_packets_total", "Packets that were not there at their turn.", engine.sent.skipped);
  metrics.counter("repairs_sent_total", "Packets sent again on request.", engine.sent.repairs);
  metrics.counter("repairs_withheld_total", "Repairs not sent because of the cap.",
                  engine.sent.repairs_withheld);
  metrics.counter("send_failures_total", "Datagrams that the kernel would not send.", status.send_failures);
  metrics.histogram("lateness_seconds", "Viewers' packets, by how late their burst left.",
                    protocol::SendCounts::lateness_bounds, engine.sent.lateness, engine.sent.lateness_sum);

  if (status.store) add_store_metrics(metrics, *status.store);

  const std::string help = "Viewers turned away at this node.";
  metrics.counter("access_refusals_total", help, refused.address, {{"cause", "address"}});
  metrics.counter("access_refusals_total", help, refused.link, {{"cause", "link"}});
  metrics.counter("access_refusals_total", help, refused.limit, {{"cause", "limit"}});
  metrics.counter("access_refusals_total", help, shortfalls.past_files, {{"cause", "files"}});
  return metrics.response();
}

}  // namespace dmcast::relay
