#include "common/ts/track_filter.hpp"

namespace dmcast::ts {
namespace {

/// A PMT that parses, without the other streams.
ByteString pmt_with_only(ByteView section, Pid pid) {
  constexpr std::size_t program_head = 12, stream_head = 5, checksum = 4;
  const auto length_at = [&](std::size_t at) {
    return std::size_t{section[at] & 0xfU} << 8 | section[at + 1];
  };
  std::size_t at = program_head + length_at(program_head - 2);
  ByteString kept;
  append(kept, section.first(at));
  for (std::size_t size = 0; at + stream_head + checksum <= section.size(); at += size) {
    size = stream_head + length_at(at + 3);
    if (((section[at + 1] << 8 | section[at + 2]) & null_pid) == pid) append(kept, section.subspan(at, size));
  }
  kept.resize(kept.size() + checksum);
  kept[1] = static_cast<std::uint8_t>(0xb0 | (kept.size() - 3) >> 8);
  kept[2] = static_cast<std::uint8_t>(kept.size() - 3);
  set_section_version(kept, section_version(section));
  return kept;
}

}  // namespace

bool ProgramFinder::add(const TsPacket& packet) {
  const auto reader = readers_.find(packet.pid);
  if (reader == readers_.end()) return false;
  bool found = false;
  for (ByteString& section : reader->second.add(packet)) {
    if (packet.pid == pat_pid) {
      for (const ProgramEntry& program : parse_pat(section)) readers_.try_emplace(program.pmt_pid);
    } else if (auto map = parse_pmt(section); map && (!map_ || map_->number == map->number)) {
      map_ = std::move(map);
      section_ = std::move(section);
      found = true;
    }
  }
  return found;
}

void TrackFilter::add(ByteView packets, ByteString& out) {
  for (; packets.size() >= ts_packet_size; packets = packets.subspan(ts_packet_size)) {
    const ByteView bytes = packets.first(ts_packet_size);
    const TsPacket packet = parse_ts_packet(bytes);
    if (packet.pid != kept_ && finder_.add(packet)) {
      write_pmt(packet, out);
    } else if (packet.pid == kept_ || packet.pid == pat_pid) {
      append(out, bytes);
    } else if (packet.pcr && finder_.map() && packet.pid == finder_.map()->pcr_pid) {
      TsBytes clock;  // it stays on its PID, which now carries nothing else
      write_ts_packet({.pid = packet.pid, .discontinuity = packet.discontinuity, .pcr = packet.pcr}, {},
                      clock);
      append(out, clock);
    }
  }
}

void TrackFilter::write_pmt(const TsPacket& last_packet, ByteString& out) {
  for (const ProgramMap::Stream& stream : finder_.map()->streams) {
    if (!kept_ && video_codec_of(stream.type)) kept_ = stream.pid;
  }
  std::uint8_t counter = last_packet.counter;
  for (const TsBytes& packet :
       section_packets(pmt_with_only(finder_.section(), kept_.value_or(null_pid)), last_packet.pid, counter))
    append(out, packet);
}

}  // namespace dmcast::ts
