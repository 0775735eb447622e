#include "common/protocol/stream_description.hpp"

#include "common/protocol/json_fields.hpp"

namespace dmcast::protocol {

DMCAST_JSON_FIELDS(StreamDescription, version, clip, stream, port, starts_in, from, latency, live, digest,
                   packets, end)

std::string encode(const StreamDescription& collection) {
  return json_text(collection.end.empty() ? nlohmann::json(collection)
                                          : nlohmann::json{{"end", collection.end}}) +
         "\n";
}

StreamDescription decode_stream_description(std::string_view line) {
  try {
    return nlohmann::json::parse(line).get<StreamDescription>();
  } catch (const nlohmann::json::exception& error) {
    throw BadInput("the relay's answer is malformed: {}", error.what());
  }
}

}  // namespace dmcast::protocol
