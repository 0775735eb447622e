#pragma once

#include "common/protocol/json_fields.hpp"
#include "common/protocol/messages.hpp"

/// JSON for what both travels on a link and lies on a relay's disk.
namespace dmcast {
DMCAST_JSON_FIELDS(DailyHours, from, length)
}

#define DMCAST_JSON_WRITE_UNLESS_DEFAULT(field) \
  if (value.field != defaults.field) out[#field] = value.field;

/// As DMCAST_JSON_FIELDS, but leaves out the fields that have their defaults. A library's list of clips
/// crosses a thin link, and would be mostly those.
#define DMCAST_JSON_SPARSE_FIELDS(Type, ...)                                                 \
  inline void to_json(nlohmann::json& out, const Type& value) {                              \
    static const Type defaults;                                                              \
    out = nlohmann::json::object();                                                          \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(DMCAST_JSON_WRITE_UNLESS_DEFAULT, __VA_ARGS__)) \
  }                                                                                          \
  inline void from_json(const nlohmann::json& in, Type& value) {                             \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(DMCAST_JSON_READ, __VA_ARGS__))                 \
  }

namespace dmcast::protocol {

NLOHMANN_JSON_SERIALIZE_ENUM(Via, {{Via::rtp, "rtp"}, {Via::fetch, "fetch"}, {Via::store, "store"}})
DMCAST_JSON_FIELDS(Schedule, clip, start, from, until)
DMCAST_JSON_FIELDS(Peer, alias, address, key, incarnation)
DMCAST_JSON_SPARSE_FIELDS(SoundTrack, pid, codec, language, channels, describes_picture)
DMCAST_JSON_SPARSE_FIELDS(SubtitleTrack, text, language, title, is_default, forced, hearing_impaired)
DMCAST_JSON_SPARSE_FIELDS(ClipDetails, title, year, series, season, episode, poster, group, logo, guide_id,
                          video_codec, width, height, first_timestamp, peak_bit_rate, sounds, subtitles)
DMCAST_JSON_SPARSE_FIELDS(Convert, web, video_bitrate, height)
DMCAST_JSON_SPARSE_FIELDS(ClipEntry, name, key, live, length, packets, digest, source, folder, keep, details,
                          convert, in_library)
DMCAST_JSON_FIELDS(ClipIndex, payload_size, bytes, first_packets, seek_points)
DMCAST_JSON_FIELDS(Holding, node, from, until, on_disk)
DMCAST_JSON_FIELDS(StoreSettings, memory, memory_time, disk, read_ahead, hold, fill_hours, monthly_data,
                   link_streams, link_rate, lead, notice, parent, parent_is_server)

}  // namespace dmcast::protocol
