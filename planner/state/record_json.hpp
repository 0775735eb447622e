#pragma once

#include "common/protocol/store_json.hpp"
#include "planner/online/flow_json.hpp"
#include "planner/state/records.hpp"

/// The records as any store keeps them. A field that is absent has its default.
namespace dmcast::config {
DMCAST_JSON_FIELDS(Labels, title, group, logo, guide_id)
}

namespace dmcast::planner::state {

NLOHMANN_JSON_SERIALIZE_ENUM(Booking::Origin, {{Booking::Origin::file, "file"},
                                               {Booking::Origin::api, "api"},
                                               {Booking::Origin::viewer, "viewer"}})
NLOHMANN_JSON_SERIALIZE_ENUM(Booking::State, {{Booking::State::pending, "pending"},
                                              {Booking::State::admitted, "admitted"},
                                              {Booking::State::ended, "ended"},
                                              {Booking::State::failed, "failed"},
                                              {Booking::State::cancelled, "cancelled"}})
DMCAST_JSON_FIELDS(Booking, id, origin, at, clip, offset, start, from, exact, delay, to, target, written,
                   state, flow, ended_at, error, delivery, unsent, unsent_because, collected_early)
DMCAST_JSON_FIELDS(NodeRecord, name, alive, incarnation, media, rtsp, http, fetch, identity, latency)
DMCAST_JSON_FIELDS(ClipRecord, name, source, live, info, error, withdrawn, keep, convert, labels, details,
                   notes, in_library, in_topology, gone)
DMCAST_JSON_FIELDS(RunRecord, cluster, start, reloads, next_flow, mtu, shape, optimal, lower_bound)

/// A record's `error` is stored as "trouble".
inline void rename_field(nlohmann::json& body, const char* from, const char* to) {
  if (!body.contains(from)) return;
  body[to] = std::move(body[from]);
  body.erase(from);
}

template <typename Record>
std::string record_to_text(const Record& record) {
  nlohmann::json body = record;
  rename_field(body, "error", "trouble");
  return protocol::json_text(body);
}

/// Throws BadInput or a JSON exception.
template <typename Record>
Record record_from_text(const std::string& text) {
  auto body = nlohmann::json::parse(text);
  rename_field(body, "trouble", "error");
  return body.get<Record>();
}

}  // namespace dmcast::planner::state
