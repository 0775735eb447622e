#include "common/protocol/messages.hpp"

#include <array>

#include "common/protocol/json_fields.hpp"

namespace dmcast::protocol {

NLOHMANN_JSON_SERIALIZE_ENUM(Framing, {{Framing::hop, "hop"}, {Framing::rtp, "rtp"}, {Framing::bare, "bare"}})
DMCAST_JSON_FIELDS(Schedule, clip, start, from, until)
DMCAST_JSON_FIELDS(InputSpec, id, course, sender, keep, blocks, timed)
DMCAST_JSON_FIELDS(OutputSpec, id, course, lead, latency, request, to, framing, max_rate, link_rate)
DMCAST_JSON_FIELDS(OpeningSpec, clip, blocks)
DMCAST_JSON_FIELDS(Assignment, latency, parent, children, inputs, outputs, openings, memory, delta, removed)
DMCAST_JSON_FIELDS(ReceiveCounts, packets, bytes, repaired, lost, duplicates)
DMCAST_JSON_FIELDS(SendCounts, packets, bytes, skipped, repairs, repairs_withheld, lateness, lateness_sum)
DMCAST_JSON_FIELDS(EngineStatus, received, sent, strays, buffered, peak_buffered, streams_in, peak_streams_in,
                   viewers, round_trip, parent_silent)

DMCAST_JSON_FIELDS(Hello, protocol, name, server, cluster, time, features)
DMCAST_JSON_FIELDS(Welcome, cluster, host, port)
DMCAST_JSON_FIELDS(Rejected, why)
DMCAST_JSON_FIELDS(Ping, sent, interval)
DMCAST_JSON_FIELDS(Pong, sent, time)
DMCAST_JSON_FIELDS(Ready, incarnation, media, rtsp, http, visits)
DMCAST_JSON_FIELDS(ClipEntry, name, key, live, length, packets, digest, source, folder)
DMCAST_JSON_FIELDS(Configuration, version, running, payload_size, reloads, clips, assignment, removed_clips)
DMCAST_JSON_FIELDS(Applied, version)
DMCAST_JSON_FIELDS(ClipReport, name, source, info, trouble, withdrawn)
DMCAST_JSON_FIELDS(PlayRequest, clip, position, exact, delay)
DMCAST_JSON_FIELDS(Admit, request, wish)
DMCAST_JSON_FIELDS(Declined, request, why, retry_after)
DMCAST_JSON_FIELDS(Leave, request)
DMCAST_JSON_FIELDS(FailedPush, to, datagrams, why)
DMCAST_JSON_FIELDS(Status, engine, kernel_drops, send_failures, receive_buffer, buffer_clamped, clock_offset,
                   deliveries, collectors, failed_pushes, starving)
inline void to_json(nlohmann::json& /*out*/, const Unknown& /*value*/) {}

namespace {

/// In the order of Message's alternatives.
constexpr std::array<std::string_view, std::variant_size_v<Message>> type_names{
    "unknown",       "hello",   "welcome", "rejected", "ping",     "pong",  "ready",
    "configuration", "applied", "clip",    "admit",    "declined", "leave", "status"};

template <std::size_t Index = 1>
Message read_message(std::string_view type, const nlohmann::json& json) {
  if constexpr (Index < type_names.size()) {
    if (type == type_names[Index]) return json.get<std::variant_alternative_t<Index, Message>>();
    return read_message<Index + 1>(type, json);
  } else {
    return Unknown{};
  }
}

}  // namespace

std::string clip_key(const std::string& name, const std::string& digest) {
  return name + "@" + (digest.empty() ? "live" : digest.substr(0, 8));
}

std::string encode(const Message& message) {
  auto json = std::visit([](const auto& body) { return nlohmann::json(body); }, message);
  json["type"] = type_names.at(message.index());
  return json_text(json);
}

Message decode(std::string_view text) {
  try {
    const auto json = nlohmann::json::parse(text);
    return read_message(json.at("type").get<std::string>(), json);
  } catch (const nlohmann::json::exception& error) {
    throw BadInput("a control message is malformed: {}", error.what());
  }
}

}  // namespace dmcast::protocol
