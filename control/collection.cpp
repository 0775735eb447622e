#include "control/collection.hpp"

#include "control/json_fields.hpp"

namespace dmcast::control {

DMCAST_JSON_FIELDS(Collection, version, clip, stream, port, starts_in, latency, live, digest, packets, end)

std::string encode(const Collection& collection) {
  return json_text(collection.end.empty() ? nlohmann::json(collection)
                                          : nlohmann::json{{"end", collection.end}}) +
         "\n";
}

Collection decode_collection(std::string_view line) {
  try {
    return nlohmann::json::parse(line).get<Collection>();
  } catch (const nlohmann::json::exception& error) {
    throw BadInput("the relay's answer is malformed: {}", error.what());
  }
}

}  // namespace dmcast::control
