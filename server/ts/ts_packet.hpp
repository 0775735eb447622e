#pragma once

#include <array>
#include <optional>

#include "server/ts/frame.hpp"

/// The 188-byte packets of ISO/IEC 13818-1.
namespace dmcast::server {

using stream::ts_packet_size;
using TsBytes = std::array<std::uint8_t, ts_packet_size>;
using Pid = std::uint16_t;

inline constexpr std::uint8_t sync_byte = 0x47;
inline constexpr Pid pat_pid = 0;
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

}  // namespace dmcast::server
