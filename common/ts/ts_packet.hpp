#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <optional>

#include "common/ts/frame.hpp"

/// The 188-byte packets of ISO/IEC 13818-1.
namespace dmcast::ts {

using protocol::ts_packet_size;
using TsBytes = std::array<std::uint8_t, ts_packet_size>;
using Pid = std::uint16_t;

inline constexpr std::uint8_t sync_byte = 0x47;
inline constexpr Pid pat_pid = 0;
/// Those below are for tables about the whole stream.
inline constexpr Pid first_program_pid = 0x20;
inline constexpr Pid null_pid = 0x1fff;

/// PCR, PTS and DTS all wrap after 2^33 of these, which is 26.5 hours.
using Ticks = std::chrono::duration<std::int64_t, std::ratio<1, 90'000>>;
inline constexpr Ticks clock_cycle{std::int64_t{1} << 33};

struct TsHeader {
  Pid pid = null_pid;
  bool unit_start = false;
  std::uint8_t counter = 0;
  bool scrambled = false;
  bool discontinuity = false;
  bool random_access = false;
  std::optional<Duration> pcr;
};

struct TsPacket : TsHeader {
  ByteView body;
};

/// Takes any 188 bytes.
TsPacket parse_ts_packet(ByteView bytes);

/// Fills `out` from the front of `body`, with stuffing if that is short, and returns the bytes taken.
std::size_t write_ts_packet(const TsHeader& header, ByteView body, TsBytes& out);

const TsBytes& null_packet();

void set_counter(TsBytes& packet, unsigned counter);
/// Moves the PCR of a packet that has one, round the clock's cycle.
void shift_pcr(TsBytes& packet, Ticks by);

/// How far `to` is after `from`, the shorter way round the clock's cycle.
constexpr Ticks clock_distance(Ticks from, Ticks to) {
  const Ticks ahead = ((to - from) % clock_cycle + clock_cycle) % clock_cycle;
  return ahead < clock_cycle / 2 ? ahead : ahead - clock_cycle;
}

/// Whether three packets in a row are among the first thousand bytes.
bool begins_like_ts(ByteView bytes);

/// Finds the packets in bytes that are cut anywhere, and finds them again after damage. They may be
/// further apart than their size: 192 bytes in M2TS, 204 with error correction.
class PacketFinder {
 public:
  void add(ByteView bytes, const std::function<void(ByteView packet)>& on_packet);
  /// How many bytes came before the packet that is being passed on.
  std::uint64_t position() const { return dropped_ + next_; }
  /// Whether the bytes so far end inside a packet.
  bool in_packet() const { return locked_ && next_ < pending_.size(); }

 private:
  /// False if that takes more bytes to tell.
  bool try_to_lock();

  std::size_t stride_ = ts_packet_size;
  ByteString pending_;
  std::uint64_t dropped_ = 0;
  std::size_t next_ = 0;  ///< Where in `pending_`, or past it, the next packet should start.
  bool locked_ = false;
};

}  // namespace dmcast::ts
