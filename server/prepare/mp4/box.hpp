#pragma once

#include <string>
#include <string_view>

#include "common/base/file_view.hpp"

/// Finds the samples of an MP4, MOV or 3GP file (ISO/IEC 14496-12, and QuickTime's own forms).
/// Its tables stay in the file and are read as they are needed, so memory does not depend on its length.
namespace dmcast::server::prepare::mp4 {

/// A box that is absent is false, and reads as an empty one.
struct Box {
  std::string type;
  std::uint64_t start = 0;
  std::uint64_t body = 0;
  std::uint64_t end = 0;
  bool cut_short = false;  ///< It claims to run on past `end`, where its parent or the file ends.

  explicit operator bool() const { return !type.empty(); }
};

/// The box that begins at `start`, in a parent that reaches to `end`.
Box box_at(FileView& file, std::uint64_t start, std::uint64_t end);

/// The whole file, as the parent of its outermost boxes.
Box root(const FileView& file);

/// The first descendant along a path such as "mdia/hdlr". `fields` is how many bytes precede the children.
Box find(FileView& file, Box parent, std::string_view path, std::uint64_t fields = 0);

std::vector<Box> find_all(FileView& file, const Box& parent, std::string_view type);

/// Reads a box's big-endian fields in turn. Past its end they are zero.
class Fields {
 public:
  Fields(FileView& file, const Box& box) : file_(&file), at_(box.body), end_(box.end) {}

  /// Each takes a size of at most 8 bytes.
  std::uint64_t take(std::size_t size);
  std::int64_t take_signed(std::size_t size);
  std::uint64_t peek(std::size_t size) const { return Fields(*this).take(size); }

  /// Takes a full box's version and flags, and returns the size of the times in such a version.
  std::size_t take_time_size() { return take(4) >> 24 == 1 ? 8 : 4; }

  Fields& skip(std::uint64_t size);
  /// Ends the box after that many rows, or after as many whole ones as it holds.
  Fields& limit(std::uint64_t rows, std::size_t row_size);

  std::uint64_t left() const { return end_ - at_; }
  bool at_end() const { return at_ == end_; }

 private:
  FileView* file_;
  std::uint64_t at_;
  std::uint64_t end_;
};

/// The rows of a box that holds a version, their number, and them.
Fields rows_of(FileView& file, const Box& box, std::size_t row_size);

}  // namespace dmcast::server::prepare::mp4
