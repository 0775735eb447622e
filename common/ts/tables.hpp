#pragma once

#include <map>

#include "common/ts/ts_packet.hpp"

/// The PAT, which names each program's PMT, and the PMT, which names a program's tracks.
namespace dmcast::ts {

struct ProgramEntry {
  std::uint16_t number = 0;
  Pid pmt_pid = null_pid;

  bool operator==(const ProgramEntry&) const = default;
};

struct ProgramMap {
  struct Stream {
    std::uint8_t type = 0;
    Pid pid = null_pid;
    std::map<std::uint8_t, ByteString> descriptors;  ///< by tag

    bool operator==(const Stream&) const = default;
  };

  std::uint16_t number = 0;
  Pid pcr_pid = null_pid;
  std::vector<Stream> streams;

  bool operator==(const ProgramMap&) const = default;
};

/// The program that we write. Its first track carries the PCR.
inline constexpr ProgramEntry own_program{1, 0x1000};
inline constexpr std::size_t max_tracks = 32;
constexpr Pid track_pid(std::size_t track) {
  return static_cast<Pid>(0x100 + track);
}

inline constexpr Pid sdt_pid = 0x11;

ByteString make_pat(ProgramEntry program = own_program, std::uint16_t stream_id = 1);
/// DVB's list of services, without which a set-top box finds none.
ByteString make_sdt();
/// Its version follows from the codecs, so that a player which gets one clip after another sees the change.
ByteString make_pmt(const std::vector<TrackFormat>& tracks);

/// Each takes a whole section, and yields nothing for one that is damaged or of another table.
std::vector<ProgramEntry> parse_pat(ByteView section);
std::optional<ProgramMap> parse_pmt(ByteView section);

std::optional<Codec> video_codec_of(std::uint8_t stream_type);
bool is_sound(const ProgramMap::Stream& stream);

/// The version of a section that parses. Players read a table anew only when its version changes.
unsigned section_version(ByteView section);
void set_section_version(ByteString& section, unsigned version);

/// The packets that carry a section. Advances `counter`, which is that of the PID's next packet.
std::vector<TsBytes> section_packets(ByteView section, Pid pid, std::uint8_t& counter);

/// Gathers sections from the packets of one PID.
class SectionReader {
 public:
  /// The sections that end in this packet.
  std::vector<ByteString> add(const TsPacket& packet);

 private:
  void take_whole(std::vector<ByteString>& sections);

  ByteString partial_;
};

}  // namespace dmcast::ts
