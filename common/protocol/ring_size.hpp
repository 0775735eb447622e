#pragma once

#include <cstdint>

#include "common/base/units.hpp"

/// What the planner must know of a relay's memory and timing to give exact figures.
namespace dmcast::protocol {

/// A ring is a run of blocks, so that it grows and shrinks without moving a packet.
inline constexpr std::uint64_t packets_per_block = 49;
inline constexpr Bytes block_size{65536};

/// A burst holds at most this much of a clip, so a packet leaves up to this long before it is due.
inline constexpr Duration burst_span = 20ms;

/// The blocks that hold any run of so many packets, wherever in a block it begins.
constexpr std::uint64_t blocks_for(std::uint64_t packets) {
  return (packets + packets_per_block - 1) / packets_per_block + 1;
}

constexpr Bytes bytes_of_blocks(std::uint64_t blocks) {
  return {static_cast<std::int64_t>(blocks) * block_size.count};
}

}  // namespace dmcast::protocol
