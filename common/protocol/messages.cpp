#include "common/protocol/messages.hpp"

#include <array>

#include "common/protocol/store_json.hpp"

namespace dmcast::protocol {

NLOHMANN_JSON_SERIALIZE_ENUM(Framing, {{Framing::hop, "hop"}, {Framing::rtp, "rtp"}, {Framing::bare, "bare"}})
DMCAST_JSON_FIELDS(InputSpec, id, course, sender, keep, blocks, timed, via, buffer, cost, fills, backfills)
DMCAST_JSON_FIELDS(OutputSpec, id, course, lead, latency, request, to, framing, max_rate, link_rate,
                   link_streams)
DMCAST_JSON_FIELDS(OpeningSpec, clip, blocks)
DMCAST_JSON_FIELDS(Assignment, latency, parent, children, inputs, outputs, openings, memory, peers, delta,
                   removed, removed_peers)
DMCAST_JSON_FIELDS(ReceiveCounts, packets, bytes, repaired, lost, duplicates, backfilled)
DMCAST_JSON_FIELDS(SendCounts, packets, bytes, skipped, repairs, repairs_withheld, lateness, lateness_sum)
DMCAST_JSON_FIELDS(EngineStatus, received, sent, strays, buffered, peak_buffered, streams_in, peak_streams_in,
                   viewers, round_trip, least_round_trip, parent_silent)

DMCAST_JSON_FIELDS(Hello, protocol, name, server, cluster, time, features, version, term)
DMCAST_JSON_FIELDS(Welcome, cluster, host, port, term)
DMCAST_JSON_FIELDS(Rejected, why)
DMCAST_JSON_FIELDS(Ping, sent, interval, round_trip)
DMCAST_JSON_FIELDS(Pong, sent, time)
DMCAST_JSON_FIELDS(Ready, incarnation, media, rtsp, http, visits, fetch)
DMCAST_JSON_FIELDS(StoredClip, digest, percent, on_disk)
DMCAST_JSON_FIELDS(StoreStatus, linked, disk_bytes, disk_capacity, fill_bytes, filled_bytes, hold_bytes,
                   damaged_segments, month, month_link_bytes, month_sent_bytes, warnings, clips)
DMCAST_JSON_FIELDS(LibraryFolder, source, folder, convert)
DMCAST_JSON_FIELDS(Configuration, version, running, payload_size, reloads, clips, assignment, removed_clips,
                   store, guide_url, library, wanted_clips)
DMCAST_JSON_FIELDS(Applied, version)
DMCAST_JSON_FIELDS(ClipReport, name, source, info, trouble, withdrawn, details, notes, preparing, in_library,
                   gone)
DMCAST_JSON_FIELDS(PlayRequest, clip, position, exact, delay)
DMCAST_JSON_FIELDS(Admit, request, wish, holdings, replaces)
DMCAST_JSON_FIELDS(Declined, request, why, retry_after)
DMCAST_JSON_FIELDS(Leave, request)
DMCAST_JSON_FIELDS(Revoke, request)
DMCAST_JSON_FIELDS(Rewind, request, position)
DMCAST_JSON_FIELDS(FailedPush, to, datagrams, why)
DMCAST_JSON_FIELDS(LinkStatus, forged, replayed, by_tcp, measured_rate, lacks_bbr)
DMCAST_JSON_FIELDS(Status, engine, kernel_drops, send_failures, receive_buffer, buffer_clamped, clock_offset,
                   deliveries, collectors, failed_pushes, starving, store, link, warnings)
inline void to_json(nlohmann::json& /*out*/, const Unknown& /*value*/) {}
inline void from_json(const nlohmann::json& /*in*/, Unknown& /*value*/) {}

namespace {

/// In the order of Message's alternatives.
constexpr std::array<std::string_view, std::variant_size_v<Message>> type_names{
    "unknown", "hello", "welcome", "rejected", "ping",  "pong",   "ready",  "configuration",
    "applied", "clip",  "admit",   "declined", "leave", "status", "rewind", "revoke"};

}  // namespace

std::string clip_key(const std::string& name, const std::string& digest) {
  return name + "@" + (digest.empty() ? "live" : digest.substr(0, 8));
}

std::string encode(const Message& message) {
  return encode_typed(message, type_names);
}

Message decode(std::string_view text) {
  return decode_typed<Message>(text, type_names).value_or(Unknown());
}

}  // namespace dmcast::protocol
