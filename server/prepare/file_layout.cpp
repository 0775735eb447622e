#include "server/prepare/file_layout.hpp"

#include <boost/endian/conversion.hpp>

#include "common/base/crypto.hpp"
#include "server/prepare/matroska_layout.hpp"
#include "server/prepare/mp4/movie.hpp"
#include "server/ts/bits.hpp"
#include "server/ts/ts_packet.hpp"

namespace dmcast::server::prepare {
namespace {

bool last_box_overruns(FileView& file) {
  mp4::Box last;
  while (const mp4::Box next = mp4::box_at(file, last.end, file.size())) last = next;
  // Phones append data of their own after the boxes.
  return last.cut_short && (last.type == "mdat" || last.type == "moof" || last.type == "moov");
}

bool chunk_overruns(FileView& file) {
  for (std::uint64_t at = 0; at < file.size();) {
    const ts::ByteString head = file.at(at, 8);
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
  const ts::ByteString tail = file.at(file.size() - count, count);
  const std::size_t page = as_text(tail).rfind("OggS");
  if (page == std::string_view::npos) return false;
  ts::BitReader reader(protocol::ByteView(tail).subspan(page));
  reader.bytes(26);
  for (const std::uint8_t segment : reader.bytes(reader.bits(8))) reader.bytes(segment);
  return reader.overran();
}

/// An FLV tag has 11 bytes of header, which give the size of its content, and is followed by its whole size.
bool last_tag_overruns(FileView& file) {
  constexpr std::uint64_t header_size = 11;
  const auto word_at = [&](std::uint64_t at) { return boost::endian::load_big_u32(file.at(at, 4).data()); };
  const auto end_of_tag = [&](std::uint64_t at) { return at + header_size + (word_at(at) & 0xffffff); };
  const std::uint64_t last_size_at = file.size() - 4;
  if (end_of_tag(last_size_at - word_at(last_size_at)) == last_size_at) return false;
  // Some writers get the sizes after their tags wrong, so only a walk through all tags tells.
  for (std::uint64_t at = word_at(5) + 4; at < file.size(); at = end_of_tag(at) + 4) {
    const std::uint32_t kind = word_at(at) >> 24 & 0x1f;
    if (kind != 8 && kind != 9 && kind != 18) break;  // neither sound, video nor script
    if (end_of_tag(at) > file.size()) return true;
  }
  return false;
}

/// A program stream, or a transport stream with or without the four bytes that M2TS puts before each packet.
bool looks_like_mpeg(FileView& file) {
  const ts::ByteString head = file.at(0, 2 * ts::ts_packet_size);
  const auto has_packets = [&](std::size_t prefix) {
    return head[prefix] == ts::sync_byte && head[2 * prefix + ts::ts_packet_size] == ts::sync_byte;
  };
  return as_text(head).starts_with(std::string_view("\0\0\1\xba", 4)) || has_packets(0) || has_packets(4);
}

}  // namespace

FileLayout read_layout(FileView& file) {
  const ts::ByteString head = file.at(0, 4);
  if (as_text(head) == "RIFF") return {chunk_overruns(file)};
  if (as_text(head) == "OggS") return {last_page_overruns(file)};
  if (as_text(head) == "\x1a\x45\xdf\xa3")
    return {.cut_short = matroska_overruns(file), .orientation = matroska_orientation(file)};
  if (as_text(head).starts_with("FLV")) return {.cut_short = last_tag_overruns(file), .sequential = true};
  if (mp4::looks_like_mp4(file)) return {last_box_overruns(file)};
  return {.sequential = looks_like_mpeg(file)};
}

}  // namespace dmcast::server::prepare
