#include "server/ts/ps_splitter.hpp"

#include "common/base/crypto.hpp"
#include "server/ts/bits.hpp"

namespace dmcast::server::ts {
namespace {

using namespace std::string_view_literals;

enum StreamId : std::uint8_t {
  pack_id = 0xba,
  map_id = 0xbc,
  private_id = 0xbd,
  first_audio_id = 0xc0,
  first_video_id = 0xe0,
  last_video_id = 0xef,
};

/// Enough of any unit to tell its size.
constexpr std::size_t unit_head_size = 14;

bool begins_unit(ByteView bytes) {
  return bytes[0] == 0 && bytes[1] == 0 && bytes[2] == 1 && bytes[3] >= pack_id;
}

bool is_mpeg1_pack(ByteView unit) {
  return (unit[4] & 0xc0) != 0x40;
}

std::size_t unit_size(ByteView unit) {
  if (unit[3] != pack_id) return 6U + static_cast<std::size_t>(unit[4] << 8 | unit[5]);
  return is_mpeg1_pack(unit) ? 12 : 14 + (unit[13] & 7U);
}

/// DVDs put several tracks in one private stream, each packet behind a few bytes that say which.
struct Substream {
  std::uint8_t type = 0;
  std::size_t prefix = 0;
};

Substream substream_of(std::uint8_t id) {
  if (id >= 0x20 && id <= 0x3f) return {dvd_subtitle_type, 1};
  if (id >= 0x80 && id <= 0x87) return {0x81, 4};
  if (id >= 0x88 && id <= 0x8f) return {0x85, 4};
  if (id >= 0xa0 && id <= 0xa7) return {dvd_pcm_type, 2};  // the decoder reads the rest of the prefix
  return {0x06, 0};
}

}  // namespace

void PsSplitter::add(ByteView bytes) {
  append(pending_, bytes);
  ByteView rest = pending_;
  while (rest.size() >= unit_head_size) {
    const std::size_t size = begins_unit(rest) ? unit_size(rest) : 1;
    if (size > rest.size()) break;
    if (size > 1) take(rest.first(size));
    rest = rest.subspan(size);
  }
  pending_.erase(pending_.begin(), pending_.end() - std::ssize(rest));
}

Splitter::Findings PsSplitter::finish() {
  if (pending_.size() >= 6 && begins_unit(pending_) && pending_[3] != pack_id) {
    const std::size_t size = unit_size(pending_);
    findings_.truncated = size > pending_.size();
    take(ByteView(pending_).first(std::min(size, pending_.size())));
  }
  for (const Pid key : unknown_video_) {
    if (!streams_.contains(key)) listener_.on_added({unknown_video_type, key});
  }
  return findings_;
}

void PsSplitter::take(ByteView packet) {
  const std::uint8_t id = packet[3];
  if (id == pack_id) mpeg1_ = is_mpeg1_pack(packet);
  if (id == map_id) take_map(packet);
  if (id != private_id && (id < first_audio_id || id > last_video_id)) return;
  auto header = parse_pes_header(packet);
  if (header && (packet[6] & 0x30) != 0) {
    findings_.scrambled = true;
    return;
  }
  if (!header) header = parse_mpeg1_pes_header(packet);
  if (!header || header->size >= packet.size()) return;

  ByteView body = packet.subspan(header->size);
  const Substream substream = id == private_id ? substream_of(body[0]) : Substream{};
  const auto key = static_cast<Pid>(id << 8 | (substream.prefix > 0 ? body[0] : 0));
  body = body.subspan(std::min(substream.prefix, body.size()));
  if (!streams_.contains(key)) {
    const std::uint8_t type = id == private_id ? substream.type : type_of(id, body);
    if (type == 0) {
      unknown_video_.insert(key);
      return;
    }
    listener_.on_added(streams_[key] = {type, key});
  }
  if (!body.empty()) listener_.on_pes(streams_[key], *header, body);
}

void PsSplitter::take_map(ByteView packet) {
  BitReader outer(packet);
  outer.bytes(8);
  outer.bytes(outer.bits(16));
  for (BitReader reader(outer.bytes(outer.bits(16))); !reader.at_end(); reader.bytes(reader.bits(16))) {
    auto type = static_cast<std::uint8_t>(reader.bits(8));
    if (type == 0x90 || type == 0x91) type = type == 0x90 ? camera_alaw_type : camera_mulaw_type;
    mapped_types_[static_cast<std::uint8_t>(reader.bits(8))] = type;
  }
}

/// Most program streams have no map, so a track is known by its bytes. Zero if these do not tell yet.
std::uint8_t PsSplitter::type_of(std::uint8_t id, ByteView body) const {
  if (const auto mapped = mapped_types_.find(id); mapped != mapped_types_.end()) return mapped->second;
  if (id < first_video_id)
    return body.size() > 1 && body[0] == 0xff && (body[1] & 0xf6) == 0xf0 ? 0x0f : 0x03;
  const auto holds = [&](std::string_view code) {
    return as_text(body).find(code) != std::string_view::npos;
  };
  if (holds("\0\0\1\xb6"sv) || holds("\0\0\1\xb0"sv)) return 0x10;
  if (holds("\0\0\1\xb3"sv)) return mpeg1_ && !holds("\0\0\1\xb5"sv) ? 0x01 : 0x02;
  if (holds("\0\0\0\1\x40\x01"sv)) return 0x24;
  return holds("\0\0\0\1\x67"sv) || holds("\0\0\0\1\x27"sv) ? 0x1b : 0;
}

}  // namespace dmcast::server::ts
