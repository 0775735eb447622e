#pragma once

#include "server/prepare/avi/chunk_source.hpp"

namespace dmcast::server::prepare::avi {

/// Goes from each chunk to the next, for files that were cut short, never closed, or outgrew their index.
class ChunkScan : public ChunkSource {
 public:
  ChunkScan(FileView& file, const Header& header) : file_(file), header_(header), at_(header.end) {}

  std::optional<Chunk> next() override;

 private:
  bool is_plausible(const Chunk& chunk) const;
  bool is_surely_a_frame(const Chunk& chunk) const;
  void recover();

  FileView& file_;
  const Header& header_;
  std::uint64_t at_;
};

}  // namespace dmcast::server::prepare::avi
