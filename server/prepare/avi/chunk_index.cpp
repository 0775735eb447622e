#include "server/prepare/avi/chunk_index.hpp"

#include <algorithm>

namespace dmcast::server::prepare::avi {
namespace {

constexpr std::uint64_t index_row_size = 16;

/// The first chunk from `at` on that has this id or list type. Its id is empty if there is none.
Chunk find_outer(FileView& file, std::uint64_t at, std::string_view name) {
  constexpr int most_outer_chunks = 32;
  for (int seen = 0; seen < most_outer_chunks && at < file.size(); ++seen) {
    Chunk chunk = chunk_at(file, at);
    if (chunk.id == name || chunk.list_type == name) return chunk;
    at = chunk.next();
  }
  return {};
}

class ChunkIndex : public ChunkSource {
 public:
  ChunkIndex(FileView& file, const Header& header, Chunk index)
      : file_(file), header_(header), index_(std::move(index)), rows_(index_.size / index_row_size) {}

  /// Works out what the offsets count from, and checks that they reach from one end of the frames to the
  /// other.
  bool fits(const Chunk& frames) {
    std::uint64_t first = 0;
    std::uint64_t end = rows_;
    while (first < end && !has_content(row(first))) ++first;
    while (first < end && !has_content(row(end - 1))) --end;
    if (first == end || !lists_every_track()) return false;
    if (!stored_for(row(first))) base_ = frames.body();
    const Chunk last = row(end - 1);
    return stored_for(row(first)) && stored_for(last) && last.end() + largest_padding >= frames.end();
  }

  std::optional<Chunk> next() override {
    while (next_row_ < rows_) {
      Chunk chunk = row(next_row_++);
      if (!header_.track_of(chunk)) continue;
      if (chunk.size == 0) return chunk;
      if (std::optional<Chunk> stored = stored_for(chunk)) return stored;
      chunk.lost = damaged_ = true;
      return chunk;
    }
    return std::nullopt;
  }

 private:
  /// A row has the chunk's id, flags, offset and size.
  Chunk row(std::uint64_t number) const {
    const std::uint64_t at = number * index_row_size;
    return {.id = chunk_at(file_, index_.body() + at).id,
            .start = base_ + field(file_, index_, at + 8),
            .size = field(file_, index_, at + 12)};
  }

  bool has_content(const Chunk& listed) const { return header_.track_of(listed) && listed.size > 0; }

  /// False also if some rows were never filled in.
  bool lists_every_track() const {
    std::vector<bool> listed(header_.tracks.size());
    for (std::uint64_t number = 0; number < rows_; ++number) {
      const Chunk chunk = chunk_at(file_, index_.body() + number * index_row_size);
      if (chunk.id[0] == '\0') return false;
      if (const auto track = header_.track_of(chunk)) listed[*track] = true;
    }
    return std::ranges::count(listed, false) == 0;
  }

  /// The chunk that a row points to, if it is there. Some writers count its padding into the row's size.
  std::optional<Chunk> stored_for(const Chunk& listed) const {
    Chunk stored = chunk_at(file_, listed.start);
    const bool matches =
        header_.track_of(stored) == header_.track_of(listed) && stored.next() == listed.next();
    if (!matches || stored.size > largest_frame || stored.end() > file_.size()) return std::nullopt;
    return stored;
  }

  FileView& file_;
  const Header& header_;
  Chunk index_;
  std::uint64_t rows_;
  std::uint64_t next_row_ = 0;
  std::uint64_t base_ = 0;
};

}  // namespace

std::unique_ptr<ChunkSource> follow_index(FileView& file, const Header& header) {
  const Chunk frames = find_outer(file, header.end, "movi");
  const Chunk index = frames.id.empty() ? Chunk{} : find_outer(file, frames.next(), "idx1");
  // Beyond its first gigabyte a file goes on in AVIX lists, which this index does not cover.
  if (index.id.empty() || index.end() > file.size() || is_continued(file, index.next())) return nullptr;
  auto source = std::make_unique<ChunkIndex>(file, header, index);
  return source->fits(frames) ? std::move(source) : nullptr;
}

}  // namespace dmcast::server::prepare::avi
