// Control messages, a relay's answers to dmcast-client, and the cache's entries.

#include "common/protocol/messages.hpp"
#include "common/protocol/stream_description.hpp"
#include "server/catalog/cache/entry_format.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

protocol::ClipInfo short_clip() {
  return {{30ms, 3, protocol::ts_packet_size, {{5ms, 1}, {30ms, 3}}}, "0123456789abcdef", {0s, 20ms}};
}

/// Asks of a clip's description what the planner does.
void plan_with(const protocol::ClipInfo& info) {
  const protocol::ClipProfile& profile = info.profile;
  expect(profile.wire_rate(100ms).per_second >= 0, "a clip's rate is not negative");
  expect(profile.packets_within(7ms) <= profile.packets_within(1h), "a longer stretch has no fewer packets");
  expect(info.seek_points.empty() ||
             (info.seek_points.front() >= 0s && info.seek_points.back() < profile.length),
         "seek points lie within the clip");
}

void fuzz_control(std::string_view input) {
  const auto message = unless_refused([&] { return protocol::decode(input); });
  if (!message) return;
  const std::string text = protocol::encode(*message);
  expect(protocol::encode(protocol::decode(text)) == text, "a message survives a round trip");
  if (const auto* report = std::get_if<protocol::ClipReport>(&*message); report != nullptr && report->info) {
    plan_with(*report->info);
  }
}

Seeds control_seeds() {
  using namespace protocol;
  const Endpoint peer = Endpoint::parse("[2001:db8::1]:7410");
  const protocol::Assignment assignment{200ms,          peer,         std::vector{peer}, {{.sender = peer}},
                                        {{.to = peer}}, {{"film", 2}}};
  Seeds seeds;
  for (const Message& message : std::vector<Message>{
           Hello{.name = "dorm"}, Welcome{}, Rejected{}, Ping{}, Pong{}, Ready{.visits = {"a"}},
           Configuration{.clips = {{"film"}}, .assignment = assignment}, Applied{},
           ClipReport{.info = short_clip()}, Admit{}, Declined{.retry_after = 1s}, Leave{}, Revoke{},
           Status{.deliveries = {{"a"}}}}) {
    seeds.push_back(encode(message));
  }
  return seeds;
}

void fuzz_collection(std::string_view input) {
  const auto collection = unless_refused([&] { return protocol::decode_stream_description(input); });
  if (!collection) return;
  const std::string line = protocol::encode(*collection);
  expect(line.find('\n') == line.size() - 1, "a collection is one line");
  expect(protocol::encode(protocol::decode_stream_description(line)) == line,
         "a collection survives a round trip");
}

Seeds collection_seeds() {
  return {encode(protocol::StreamDescription{.clip = "film", .port = 7410, .starts_in = -3s}),
          encode(protocol::StreamDescription{.end = "finished"})};
}

std::string sha256(std::string_view bytes) {
  Digest digest;
  digest.add(as_bytes(bytes));
  return digest.hex();
}

std::string little_endian(std::uint64_t number) {
  std::string bytes;
  for (; bytes.size() < 8; number >>= 8) bytes += static_cast<char>(number);
  return bytes;
}

/// No mutation gets past a digest, so this makes an entry with the right digests out of: the number of TS
/// packets, the number of index records, the records, and the description, with "@" for the index's digest.
std::string sealed_entry(std::string_view parts) {
  const std::string payloads(take_byte(parts) % 32 * protocol::ts_packet_size, 'G');
  const std::string index(take(parts, take_byte(parts) * server::catalog::cache::index_record_size));
  std::string text(parts);
  if (const std::size_t at = text.find('@'); at != std::string::npos) text.replace(at, 1, sha256(index));
  return payloads + index + text + sha256(text) + little_endian(payloads.size()) +
         little_endian(text.size()) + little_endian(server::catalog::cache::entry_version) + "dmcast-c";
}

void check_entry(std::string_view bytes) {
  const auto entry = unless_refused([&] { return server::catalog::cache::parse_entry(as_bytes(bytes)); });
  if (!entry) return;
  const protocol::ClipProfile& profile = entry->description.info.profile;
  expect((profile.packets - 1) * profile.payload_size < entry->payloads.size() &&
             server::catalog::cache::record_at(entry->index, profile.packets - 1).due < profile.length,
         "the last packet lies within the file and the clip");
  plan_with(entry->description.info);
  const std::string index = text_of(entry->index);
  const std::string written =
      text_of(entry->payloads) + index +
      text_of(encode_ending(entry->description, entry->payloads.size(), sha256(index)));
  expect(server::catalog::cache::parse_entry(as_bytes(written)).description == entry->description,
         "an entry survives a round trip");
}

void fuzz_clip_index(std::string_view input) {
  check_entry(input);
  check_entry(sealed_entry(input));
}

Seeds clip_index_seeds() {
  std::string parts{3, 3};
  for (const Duration due : {0ms, 10ms, 20ms})
    parts += text_of(server::catalog::cache::encode_record({due, due != 10ms}));
  const std::string ending = text_of(
      server::catalog::cache::encode_ending({"film.mp4", "1", short_clip(), {{true, "cut"}}}, 0, "@"));
  parts += ending.substr(0, ending.size() - sealed_entry("").size());
  const std::string whole = sealed_entry(parts);
  server::catalog::cache::parse_entry(
      as_bytes(whole));  // throws if sealed_entry has fallen behind the format
  return {parts, whole};
}

const Target control_target("control", fuzz_control, control_seeds);
const Target collection_target("collection", fuzz_collection, collection_seeds);
const Target clip_index_target("clip-index", fuzz_clip_index, clip_index_seeds);

}  // namespace
}  // namespace dmcast::fuzz
