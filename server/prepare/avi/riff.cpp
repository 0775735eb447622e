#include "server/prepare/avi/riff.hpp"

#include <array>
#include <boost/endian/conversion.hpp>

#include "common/base/crypto.hpp"

namespace dmcast::server::prepare::avi {

Chunk chunk_at(FileView& file, std::uint64_t start) {
  std::array<std::uint8_t, 12> head{};
  file.read(start, head);
  Chunk chunk{std::string(as_text(head).substr(0, 4)), "", start, boost::endian::load_little_u32(&head[4])};
  if (chunk.id == "RIFF" || chunk.id == "LIST") chunk.list_type = as_text(head).substr(8);
  return chunk;
}

std::uint64_t after_zeros(FileView& file, std::uint64_t start) {
  return file.find(start, [](std::uint8_t byte) { return byte != 0; });
}

bool is_continued(FileView& file, std::uint64_t start) {
  // Padding, or a chunk or two of tags, may come between.
  constexpr std::size_t reach = 256 << 10;
  const auto bytes =
      file.at(start, std::min<std::uint64_t>(reach, file.size() - std::min(start, file.size())));
  return as_text(bytes).find("AVIXLIST") != std::string_view::npos;
}

std::uint32_t field(FileView& file, const Chunk& chunk, std::uint64_t offset, std::size_t size) {
  std::array<std::uint8_t, 4> bytes{};
  if (offset + size <= chunk.size) file.read(chunk.body() + offset, std::span(bytes).first(size));
  return boost::endian::load_little_u32(bytes.data());
}

}  // namespace dmcast::server::prepare::avi
