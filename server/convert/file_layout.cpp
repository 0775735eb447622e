#include "server/convert/file_layout.hpp"

#include <boost/endian/conversion.hpp>
#include <fstream>

#include "base/crypto.hpp"
#include "server/ts/bits.hpp"
#include "server/ts/ts_packet.hpp"

namespace dmcast::server {
namespace {

class FileView {
 public:
  explicit FileView(const std::filesystem::path& path)
      : file_(path, std::ios::binary), size_(std::filesystem::file_size(path)) {}

  std::uint64_t size() const { return size_; }

  /// Zeros stand for what lies past the end.
  ByteString at(std::uint64_t offset, std::size_t count) {
    ByteString bytes(count);
    file_.clear();
    file_.seekg(static_cast<std::streamoff>(offset));
    file_.read(reinterpret_cast<char*>(bytes.data()), std::ssize(bytes));
    return bytes;
  }

 private:
  std::ifstream file_;
  std::uint64_t size_;
};

struct Box {
  std::string type;
  std::uint64_t body = 0;  ///< where its content begins
  std::uint64_t end = 0;
};

/// The boxes from one offset to another. The last may end beyond that.
std::vector<Box> boxes_in(FileView& file, std::uint64_t at, std::uint64_t end) {
  std::vector<Box> boxes;
  while (at < end) {
    const ByteString head = file.at(at, 16);
    std::uint64_t size = boost::endian::load_big_u32(head.data());
    const std::uint64_t head_size = size == 1 ? 16 : 8;
    if (size == 1) size = boost::endian::load_big_u64(&head[8]);
    if (size < head_size) break;  // 0 means "to the end"
    boxes.push_back(
        {std::string(as_text(head).substr(4, 4)), at + head_size, at + std::min(size, file.size() + 1)});
    at = boxes.back().end;
  }
  return boxes;
}

/// Movie and track headers begin with a version, which sets the size of their times, and two dates.
std::uint64_t time_size(FileView& file, const Box& header) {
  return file.at(header.body, 1)[0] == 1 ? 8 : 4;
}

std::uint64_t after_dates(FileView& file, const Box& header) {
  return header.body + 4 + 2 * time_size(file, header);
}

void read_track_box(FileView& file, const Box& track, FileLayout& layout) {
  const std::vector<Box> boxes = boxes_in(file, track.body, track.end);
  const auto header = std::ranges::find(boxes, "tkhd", &Box::type);
  if (header == boxes.end() || std::ranges::find(boxes, "edts", &Box::type) != boxes.end()) return;
  layout.unedited_tracks.insert(boost::endian::load_big_u32(file.at(after_dates(file, *header), 4).data()));
}

FileLayout mp4_layout(FileView& file) {
  FileLayout layout;
  for (const Box& box : boxes_in(file, 0, file.size())) {
    // Phones append data of their own after the boxes.
    if (box.end > file.size())
      layout.cut_short = box.type == "mdat" || box.type == "moof" || box.type == "moov";
    if (box.type != "moov") continue;
    for (const Box& inner : boxes_in(file, box.body, box.end)) {
      if (inner.type == "trak") read_track_box(file, inner, layout);
      if (inner.type != "mvhd") continue;
      layout.movie_length_size = time_size(file, inner);
      layout.movie_length_at = after_dates(file, inner) + 4;  // past the time scale
    }
  }
  return layout;
}

bool chunk_overruns(FileView& file) {
  for (std::uint64_t at = 0; at < file.size();) {
    const ByteString head = file.at(at, 8);
    const std::uint64_t size = boost::endian::load_little_u32(&head[4]);
    const bool open_ended = size == 0xffffffff;  // as written to a pipe
    if (!as_text(head).starts_with("RIFF") || open_ended) return false;
    if (at + size > file.size()) return true;
    at += 8 + size + size % 2;
  }
  return false;
}

bool last_page_overruns(FileView& file) {
  constexpr std::uint64_t largest_page = 65307;
  const std::uint64_t count = std::min(file.size(), largest_page);
  const ByteString tail = file.at(file.size() - count, count);
  const std::size_t page = as_text(tail).rfind("OggS");
  if (page == std::string_view::npos) return false;
  BitReader reader(ByteView(tail).subspan(page));
  reader.bytes(26);
  for (const std::uint8_t segment : reader.bytes(reader.bits(8))) reader.bytes(segment);
  return reader.overran();
}

}  // namespace

FileLayout read_layout(const std::filesystem::path& file) {
  FileView view(file);
  const ByteString head = view.at(0, 8);
  if (as_text(head).starts_with("RIFF")) return {chunk_overruns(view)};
  if (as_text(head).starts_with("OggS")) return {last_page_overruns(view)};
  for (const std::string_view box : {"ftyp", "moov", "mdat", "wide", "free", "skip"}) {
    if (as_text(head).ends_with(box)) return mp4_layout(view);
  }
  return {.sequential = head[0] == sync_byte && view.at(ts_packet_size, 1)[0] == sync_byte};
}

}  // namespace dmcast::server
