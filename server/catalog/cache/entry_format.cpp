#include "server/catalog/cache/entry_format.hpp"

#include <algorithm>
#include <boost/endian/conversion.hpp>
#include <nlohmann/json.hpp>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/protocol/json_number.hpp"

namespace dmcast::server::catalog::cache {
namespace {

constexpr std::string_view entry_magic = "dmcast-c";
constexpr std::size_t digest_size = 64;
/// The description's digest, then the payloads' size, the description's size, the version and the magic.
constexpr std::size_t trailer_size = digest_size + 4 * 8;
constexpr std::size_t stretch_size = 512 << 10;

void append_number(ts::ByteString& to, std::uint64_t number) {
  to.resize(to.size() + 8);
  boost::endian::store_little_u64(&to[to.size() - 8], number);
}

void require(bool sound, std::string_view fault) {
  if (!sound) throw BadInput("{}", fault);
}

std::string digest_of(protocol::ByteView bytes, const Visited& visited = {}) {
  Digest digest;
  for (std::size_t at = 0; at < bytes.size(); at += stretch_size) {
    const protocol::ByteView stretch = bytes.subspan(at, std::min(stretch_size, bytes.size() - at));
    digest.add(stretch);
    if (visited) visited(stretch);
  }
  return digest.hex();
}

/// Returns the description and the index's digest.
std::pair<EntryDescription, std::string> parse_description(protocol::ByteView text) try {
  const auto json = nlohmann::json::parse(text.begin(), text.end());
  EntryDescription description;
  json.at("source").get_to(description.source);
  json.at("source_stamp").get_to(description.source_stamp);
  json.at("clip").get_to(description.info);
  description.revision = json.value("revision", 1);
  if (json.contains("origin_us"))
    description.origin =
        std::clamp(Duration(protocol::whole_number<std::int64_t>(json["origin_us"])), -forever, forever);
  for (const auto& note : json.at("notes")) {
    description.notes.push_back({note.at("warning").get<bool>(), note.at("text").get<std::string>()});
  }
  return {description, json.at("index_sha256").get<std::string>()};
} catch (const nlohmann::json::exception&) {
  throw BadInput("its description is malformed");
}

/// Returns the entry and the digest that its index should have.
std::pair<Entry, std::string> locate_parts(protocol::ByteView bytes) {
  require(bytes.size() >= trailer_size && as_text(bytes).ends_with(entry_magic), "its end is missing");
  const protocol::ByteView trailer = bytes.last(trailer_size);
  const auto field = [&](std::size_t i) {
    return boost::endian::load_little_u64(&trailer[digest_size + 8 * i]);
  };
  require(field(2) == entry_version, "it is of another version");
  const protocol::ByteView body = bytes.first(bytes.size() - trailer_size);
  const std::uint64_t payload_bytes = field(0);
  const std::uint64_t text_size = field(1);
  require(payload_bytes <= body.size() && text_size <= body.size() - payload_bytes, "its sizes disagree");

  const protocol::ByteView text = body.last(text_size);
  require(digest_of(text) == as_text(trailer.first(digest_size)), "its description was changed");
  auto [description, index_digest] = parse_description(text);
  Entry entry{std::move(description), body.first(payload_bytes),
              body.subspan(payload_bytes, body.size() - payload_bytes - text_size)};
  return {std::move(entry), std::move(index_digest)};
}

void check_index(const Entry& entry, const Visited& visited) {
  const protocol::ClipProfile& profile = entry.description.info.profile;
  const std::size_t packets = (entry.payloads.size() + profile.payload_size - 1) / profile.payload_size;
  require(packets > 0 && packets == profile.packets && entry.index.size() == packets * index_record_size &&
              entry.payloads.size() % protocol::ts_packet_size == 0 &&
              profile.payload_size % protocol::ts_packet_size == 0,
          "its sizes disagree");
  IndexRecord last = record_at(entry.index, 0);
  require(last.due == 0s && last.random_access, "its first packet is no place to start");
  for (std::size_t number = 1; number < packets; ++number) {
    const IndexRecord record = record_at(entry.index, number);
    require(record.due >= last.due && record.due < profile.length, "its due times are out of order");
    last = record;
    if (const std::size_t at = number * index_record_size; visited && at % stretch_size == 0) {
      visited(entry.index.subspan(at - stretch_size, stretch_size));
    }
  }
}

}  // namespace

std::array<std::uint8_t, index_record_size> encode_record(IndexRecord record) {
  std::array<std::uint8_t, index_record_size> bytes{};
  boost::endian::store_little_s64(bytes.data(), record.due.count() * 2 + (record.random_access ? 1 : 0));
  return bytes;
}

IndexRecord record_at(protocol::ByteView index, std::size_t number) {
  const std::int64_t value = boost::endian::load_little_s64(&index[number * index_record_size]);
  return {Duration(value >> 1), (value & 1) != 0};
}

ts::ByteString encode_ending(const EntryDescription& description, std::uint64_t payload_bytes,
                             const std::string& index_digest) {
  nlohmann::json json{{"source", description.source}, {"source_stamp", description.source_stamp},
                      {"clip", description.info},     {"revision", description.revision},
                      {"index_sha256", index_digest}, {"notes", nlohmann::json::array()}};
  if (description.origin) json["origin_us"] = description.origin->count();
  for (const prepare::demux::Note& note : description.notes) {
    json["notes"].push_back({{"warning", note.warning}, {"text", note.text}});
  }
  const std::string text = json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  ts::ByteString bytes(text.begin(), text.end());
  ts::append(bytes, as_bytes(digest_of(as_bytes(text))));
  append_number(bytes, payload_bytes);
  append_number(bytes, text.size());
  append_number(bytes, entry_version);
  ts::append(bytes, as_bytes(entry_magic));
  return bytes;
}

EntryDescription parse_entry_description(protocol::ByteView bytes) {
  return locate_parts(bytes).first.description;
}

Entry parse_entry(protocol::ByteView bytes, const Visited& visited) {
  auto [entry, index_digest] = locate_parts(bytes);
  require(digest_of(entry.index, visited) == index_digest, "its index was changed");
  check_index(entry, visited);
  return std::move(entry);
}

void check_payloads(const Entry& entry, const Visited& visited) {
  require(digest_of(entry.payloads, visited) == entry.description.info.digest, "its payloads were changed");
}

}  // namespace dmcast::server::catalog::cache
