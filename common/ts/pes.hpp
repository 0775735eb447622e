#pragma once

#include "common/ts/ts_packet.hpp"

/// PES packets: a header with timestamps, before one frame or several.
namespace dmcast::ts {

struct PesHeader {
  std::size_t size = 0;
  std::size_t packet_size = 0;  ///< With the header; 0 where the packet runs up to the next one.
  std::optional<Ticks> pts;
  std::optional<Ticks> dts;
};

/// Nothing unless `bytes` begin with a whole header.
std::optional<PesHeader> parse_pes_header(ByteView bytes);

void make_pes(const Frame& frame, Codec codec, ByteString& pes);

/// Moves the timestamps of the header that `bytes` begin with, if they do.
void shift_pes(std::span<std::uint8_t> bytes, Ticks by);

}  // namespace dmcast::ts
