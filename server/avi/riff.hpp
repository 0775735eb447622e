#pragma once

#include <string>

#include "base/file_view.hpp"

/// Finds the frames of an AVI file by walking its chunks. It needs no index, so memory does not depend on the
/// file's length, and a recording that was never closed reads like any other.
namespace dmcast::server::avi {

struct Chunk {
  std::string id;
  std::string list_type;  ///< Set for a RIFF or LIST chunk, whose other content is more chunks.
  std::uint64_t start = 0;
  std::uint64_t size = 0;

  std::uint64_t body() const { return start + 8; }
  std::uint64_t first_child() const { return start + 12; }
  std::uint64_t end() const { return body() + size; }
  std::uint64_t next() const { return end() + size % 2; }
};

/// Whatever bytes are at `start`, read as a chunk's header.
Chunk chunk_at(FileView& file, std::uint64_t start);

/// A little-endian number of 2 or 4 bytes in a chunk's body. Zero if the chunk is too short for it.
std::uint32_t field(FileView& file, const Chunk& chunk, std::uint64_t offset, std::size_t size = 4);

}  // namespace dmcast::server::avi
