#pragma once

#include <string>

#include "common/base/file_view.hpp"

/// Finds the frames of an AVI file. Its index stays in the file, so memory does not depend on its length.
namespace dmcast::server::prepare::avi {

/// An uncompressed 8K picture is smaller.
inline constexpr std::uint64_t largest_frame = 256 << 20;
/// Some writers fill up to a disk's next sector with zeros.
inline constexpr std::uint64_t largest_padding = 4096;

struct Chunk {
  std::string id;
  std::string list_type;  ///< Set for a RIFF or LIST chunk, whose other content is more chunks.
  std::uint64_t start = 0;
  std::uint64_t size = 0;
  bool lost = false;  ///< The index lists it, but it is not there.

  std::uint64_t body() const { return start + 8; }
  std::uint64_t first_child() const { return start + 12; }
  std::uint64_t end() const { return body() + size; }
  std::uint64_t next() const { return end() + size % 2; }
};

/// Whatever bytes are at `start`, read as a chunk's header.
Chunk chunk_at(FileView& file, std::uint64_t start);

/// The offset of the first byte from `start` on that is not zero, or the file's size.
std::uint64_t after_zeros(FileView& file, std::uint64_t start);

/// Whether an AVIX list, with more frames, is the next thing of substance from `start` on.
bool is_continued(FileView& file, std::uint64_t start);

/// A little-endian number of 2 or 4 bytes in a chunk's body. Zero if the chunk is too short for it.
std::uint32_t field(FileView& file, const Chunk& chunk, std::uint64_t offset, std::size_t size = 4);

}  // namespace dmcast::server::prepare::avi
