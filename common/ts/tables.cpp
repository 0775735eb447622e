#include "common/ts/tables.hpp"

#include <boost/crc.hpp>

#include "common/ts/bits.hpp"

namespace dmcast::ts {
namespace {

constexpr std::uint8_t pat_table = 0;
constexpr std::uint8_t pmt_table = 2;
constexpr std::uint8_t sdt_table = 0x42;
constexpr std::size_t section_head_size = 8;
constexpr std::size_t crc_size = 4;

std::uint32_t section_crc(ByteView bytes) {
  return boost::crc<32, 0x04c11db7, 0xffffffff, 0, false, false>(bytes.data(), bytes.size());
}

void append_crc(ByteString& section) {
  const std::uint32_t crc = section_crc(section);
  put(section, crc >> 24, crc >> 16, crc >> 8, crc);
}

ByteString make_section(std::uint8_t table, unsigned id, unsigned version, ByteView body) {
  const std::size_t length = section_head_size - 3 + body.size() + crc_size;
  ByteString section;
  put(section, table, (table == sdt_table ? 0xf0 : 0xb0) | length >> 8, length, id >> 8, id,
      0xc1 | version << 1, 0, 0);
  append(section, body);
  append_crc(section);
  return section;
}

std::optional<ByteView> section_body(ByteView section, std::uint8_t table) {
  if (section.size() < section_head_size + crc_size || section[0] != table) return std::nullopt;
  const bool in_force = (section[5] & 1) != 0;
  if (!in_force || section_crc(section) != 0) return std::nullopt;
  return section.subspan(section_head_size, section.size() - section_head_size - crc_size);
}

std::uint8_t stream_type_of(Codec codec) {
  switch (codec) {
    case Codec::mpeg1_video: return 0x01;
    case Codec::mpeg2_video: return 0x02;
    case Codec::mpeg_audio: return 0x03;
    case Codec::opus: return 0x06;
    case Codec::aac: return 0x0f;
    case Codec::mpeg4_video: return 0x10;
    case Codec::aac_latm: return 0x11;
    case Codec::h264: return 0x1b;
    case Codec::h265: return 0x24;
    case Codec::ac3: return 0x81;
  }
  return 0;
}

ByteString descriptors_of(const TrackFormat& track) {
  constexpr int registration = 0x05, language = 0x0a, dvb_ac3 = 0x6a, extension = 0x7f;
  ByteString bytes;
  if (track.codec == Codec::ac3) put(bytes, registration, 4, 'A', 'C', '-', '3', dvb_ac3, 1, 0);
  if (track.codec == Codec::opus) {
    put(bytes, registration, 4, 'O', 'p', 'u', 's', extension, 2, 0x80, track.channels);
  }
  if (track.language.size() == 3 || track.audio_type != AudioType::ordinary) {
    const std::string code = track.language.size() == 3 ? track.language : "und";
    put(bytes, language, 4, code[0], code[1], code[2], track.audio_type);
  }
  return bytes;
}

/// Never 0, which the first release gave all clips. Programs of at most one picture and one sound have the
/// same only if they need the same decoders.
unsigned version_for(const std::vector<TrackFormat>& tracks) {
  constexpr unsigned video_decoders[] = {1, 2, 3, 3, 4};
  unsigned code = 0;
  unsigned weight = 5;
  for (const TrackFormat& track : tracks) {
    const auto codec = static_cast<unsigned>(track.codec);
    code += is_video(track.codec) ? video_decoders[codec]
                                  : weight++ * (codec + 1 - static_cast<unsigned>(Codec::aac));
  }
  return 1 + code % 31;
}

Pid read_pid(BitReader& reader) {
  return static_cast<Pid>(reader.bits(16) & null_pid);
}

std::map<std::uint8_t, ByteString> read_descriptors(BitReader& outer) {
  std::map<std::uint8_t, ByteString> descriptors;
  for (BitReader reader(outer.bytes(outer.bits(16) & 0xfff)); !reader.at_end();) {
    const auto tag = static_cast<std::uint8_t>(reader.bits(8));
    const ByteView content = reader.bytes(reader.bits(8));
    descriptors.try_emplace(tag, content.begin(), content.end());
  }
  return descriptors;
}

}  // namespace

ByteString make_pat(ProgramEntry program, std::uint16_t stream_id) {
  ByteString body;
  put(body, program.number >> 8, program.number, 0xe0 | program.pmt_pid >> 8, program.pmt_pid);
  return make_section(pat_table, stream_id, 0, body);
}

ByteString make_sdt() {
  constexpr int private_network = 0xff01, running = 0x80, service_descriptor = 0x48, television = 1;
  constexpr std::string_view name = "dmcast";
  ByteString body;
  put(body, private_network >> 8, private_network, 0xff, 0, own_program.number, 0xfc, running,
      5 + name.size());
  put(body, service_descriptor, 3 + name.size(), television, 0, name.size());
  for (const char letter : name) put(body, letter);
  return make_section(sdt_table, 1, 0, body);
}

ByteString make_pmt(const std::vector<TrackFormat>& tracks) {
  ByteString body;
  put(body, 0xe0 | track_pid(0) >> 8, track_pid(0), 0xf0, 0);
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    const ByteString descriptors = descriptors_of(tracks[i]);
    put(body, stream_type_of(tracks[i].codec), 0xe0 | track_pid(i) >> 8, track_pid(i));
    put(body, 0xf0, descriptors.size());
    append(body, descriptors);
  }
  return make_section(pmt_table, own_program.number, version_for(tracks), body);
}

std::vector<ProgramEntry> parse_pat(ByteView section) {
  std::vector<ProgramEntry> programs;
  BitReader reader(section_body(section, pat_table).value_or(ByteView{}));
  while (!reader.at_end()) {
    const ProgramEntry entry{static_cast<std::uint16_t>(reader.bits(16)), read_pid(reader)};
    const bool is_network_table = entry.number == 0;
    if (!is_network_table && !reader.overran()) programs.push_back(entry);
  }
  return programs;
}

std::optional<ProgramMap> parse_pmt(ByteView section) {
  const auto body = section_body(section, pmt_table);
  if (!body) return std::nullopt;
  BitReader reader(*body);
  ProgramMap map{static_cast<std::uint16_t>(section[3] << 8 | section[4]), read_pid(reader)};
  read_descriptors(reader);
  while (!reader.at_end()) {
    map.streams.push_back(
        {static_cast<std::uint8_t>(reader.bits(8)), read_pid(reader), read_descriptors(reader)});
  }
  if (reader.overran()) return std::nullopt;
  return map;
}

std::optional<Codec> video_codec_of(std::uint8_t stream_type) {
  for (const Codec codec :
       {Codec::h264, Codec::h265, Codec::mpeg1_video, Codec::mpeg2_video, Codec::mpeg4_video}) {
    if (stream_type_of(codec) == stream_type) return codec;
  }
  return std::nullopt;
}

bool is_sound(const ProgramMap::Stream& stream) {
  constexpr std::uint8_t private_data = 0x06;
  constexpr std::uint8_t sound_types[] = {0x03, 0x04, 0x0f, 0x11, 0x81, 0x87};
  constexpr std::uint8_t sound_descriptors[] = {0x6a, 0x7a, 0x7b, 0x7c};
  if (stream.type != private_data) return std::ranges::count(sound_types, stream.type) > 0;
  return std::ranges::any_of(sound_descriptors,
                             [&](std::uint8_t tag) { return stream.descriptors.contains(tag); });
}

unsigned section_version(ByteView section) {
  return section[5] >> 1 & 0x1fU;
}

void set_section_version(ByteString& section, unsigned version) {
  section[5] = static_cast<std::uint8_t>(0xc1 | (version & 0x1f) << 1);
  section.resize(section.size() - crc_size);
  append_crc(section);
}

std::vector<TsBytes> section_packets(ByteView section, Pid pid, std::uint8_t& counter) {
  constexpr std::size_t room = ts_packet_size - 4;
  ByteString body(1, 0);  // the pointer field: the section starts at once
  append(body, section);
  std::vector<TsBytes> packets((body.size() + room - 1) / room);
  body.resize(packets.size() * room, 0xff);
  for (std::size_t i = 0; i < packets.size(); ++i) {
    write_ts_packet({pid, i == 0, counter++}, ByteView(body).subspan(i * room), packets[i]);
  }
  return packets;
}

std::vector<ByteString> SectionReader::add(const TsPacket& packet) {
  std::vector<ByteString> sections;
  BitReader reader(packet.body);
  const ByteView sequel = reader.bytes(packet.unit_start ? reader.bits(8) : ts_packet_size);
  if (!partial_.empty()) {
    append(partial_, sequel);
    take_whole(sections);
  }
  if (packet.unit_start) {
    partial_.clear();
    append(partial_, reader.bytes(ts_packet_size));
    take_whole(sections);
  }
  return sections;
}

void SectionReader::take_whole(std::vector<ByteString>& sections) {
  while (partial_.size() >= 3 && partial_[0] != 0xff) {
    const int size = 3 + ((partial_[1] & 0x0f) << 8 | partial_[2]);
    if (std::ssize(partial_) < size) return;
    sections.emplace_back(partial_.begin(), partial_.begin() + size);
    partial_.erase(partial_.begin(), partial_.begin() + size);
  }
  if (!partial_.empty() && partial_[0] == 0xff) partial_.clear();
}

}  // namespace dmcast::ts
