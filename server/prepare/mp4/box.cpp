#include "server/prepare/mp4/box.hpp"

#include <algorithm>
#include <array>

#include "common/base/crypto.hpp"

namespace dmcast::server::prepare::mp4 {

Box box_at(FileView& file, std::uint64_t start, std::uint64_t end) {
  if (start >= end) return {};
  const std::uint64_t room = end - start;
  Fields head(file, {.body = start, .end = end});
  std::uint64_t size = head.take(4);
  const std::uint64_t head_size = size == 1 ? 16 : 8;
  if (head.take(4) == 0) return {};  // zeros, where a recorder had set space aside
  if (size == 1) size = head.take(8);
  if (size == 0) size = room;
  if (std::min(size, room) < head_size) return {};
  return {std::string(as_text(file.at(start + 4, 4))), start, start + head_size, start + std::min(size, room),
          size > room};
}

Box root(const FileView& file) {
  return {.type = "file", .end = file.size()};
}

Box find(FileView& file, Box parent, std::string_view path, std::uint64_t fields) {
  for (parent.body += fields; !path.empty(); path.remove_prefix(std::min<std::size_t>(5, path.size()))) {
    Box box = box_at(file, parent.body, parent.end);
    while (box && !path.starts_with(box.type)) box = box_at(file, box.end, parent.end);
    parent = box;
  }
  return parent;
}

std::vector<Box> find_all(FileView& file, const Box& parent, std::string_view type) {
  std::vector<Box> boxes;
  for (Box box = box_at(file, parent.body, parent.end); box; box = box_at(file, box.end, parent.end)) {
    if (box.type == type) boxes.push_back(box);
  }
  return boxes;
}

std::uint64_t Fields::take(std::size_t size) {
  std::array<std::uint8_t, 8> bytes{};
  if (size <= end_ - at_) file_->read(at_, std::span(bytes).first(size));
  skip(size);
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < size; ++i) value = value << 8 | bytes[i];
  return value;
}

std::int64_t Fields::take_signed(std::size_t size) {
  const std::size_t unused_bits = 64 - 8 * size;
  return static_cast<std::int64_t>(take(size) << unused_bits) >> unused_bits;
}

Fields& Fields::skip(std::uint64_t size) {
  at_ += std::min(size, end_ - at_);
  return *this;
}

Fields& Fields::limit(std::uint64_t rows, std::size_t row_size) {
  end_ = at_ + (row_size == 0 ? 0 : std::min(rows, (end_ - at_) / row_size) * row_size);
  return *this;
}

Fields rows_of(FileView& file, const Box& box, std::size_t row_size) {
  Fields fields(file, box);
  const std::uint64_t count = fields.skip(4).take(4);
  return fields.limit(count, row_size);
}

}  // namespace dmcast::server::prepare::mp4
