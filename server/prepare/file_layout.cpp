#include "server/prepare/file_layout.hpp"

#include <bit>
#include <boost/endian/conversion.hpp>
#include <utility>

#include "common/base/crypto.hpp"
#include "common/ts/bits.hpp"
#include "common/ts/program.hpp"

namespace dmcast::server::prepare {
namespace {

/// An MP4 box or a Matroska element: its type, and where its content lies.
struct Part {
  std::uint64_t type = 0;
  std::uint64_t from = 0;
  std::uint64_t to = 0;
};
using ReadPart = Part (*)(FileView& file, std::uint64_t at);

constexpr std::uint64_t box_type(std::string_view name) {
  std::uint64_t type = 0;
  for (const char letter : name) type = type << 8 | static_cast<std::uint8_t>(letter);
  return type;
}

Part box_at(FileView& file, std::uint64_t at) {
  const ts::ByteString head = file.at(at, 16);
  const std::uint64_t size = boost::endian::load_big_u32(head.data());
  const std::uint64_t whole = size == 1   ? boost::endian::load_big_u64(&head[8])
                              : size == 0 ? file.size() - at
                                          : size;
  return {boost::endian::load_big_u32(&head[4]), at + (size == 1 ? 16 : 8),
          at + std::min(whole, 2 * file.size())};
}

/// An element's id and size are numbers whose leading zeros tell their length.
Part element_at(FileView& file, std::uint64_t at) {
  const auto take_number = [&] {
    const ts::ByteString bytes = file.at(at, 9);
    const auto more = static_cast<std::size_t>(std::countl_zero(bytes[0]));
    std::uint64_t value = bytes[0] & (0x7fU >> more);
    for (std::size_t i = 1; i <= more; ++i) value = value << 8 | bytes[i];
    at += more + 1;
    return value;
  };
  const std::uint64_t id = take_number();
  const std::uint64_t size = take_number();
  return {id, at, at + std::min(size, file.size())};
}

/// The parts within `parent`, up to one that makes no sense. Headers have far fewer than the limit.
std::vector<Part> parts_of(FileView& file, const Part& parent, ReadPart read, std::size_t limit = 1000) {
  std::vector<Part> parts;
  for (std::uint64_t at = parent.from; at < std::min(parent.to, file.size()) && parts.size() < limit;
       at = parts.back().to) {
    const Part part = read(file, at);
    if (part.to < part.from || part.type == 0) break;
    parts.push_back(part);
  }
  return parts;
}

std::vector<Part> find_parts(FileView& file, const Part& parent, ReadPart read,
                             std::initializer_list<std::uint64_t> path) {
  std::vector<Part> found{parent};
  for (const std::uint64_t type : path) {
    for (const Part& outer : std::exchange(found, {})) {
      std::ranges::copy_if(parts_of(file, outer, read, 100), std::back_inserter(found),
                           [&](const Part& part) { return part.type == type && found.size() < 100; });
    }
  }
  return found;
}

FileLayout mp4_layout(FileView& file) {
  FileLayout layout;
  bool has_header = false;
  std::uint64_t at = 0;
  const Part all{0, 0, file.size()};
  // Phones append data of their own after the boxes.
  for (const Part& box : parts_of(file, all, box_at, 1'000'000)) {
    const bool matters =
        box.type == box_type("mdat") || box.type == box_type("moof") || box.type == box_type("moov");
    layout.cut_short |= matters && box.to > file.size();
    if (box.type == box_type("ftyp") && std::exchange(has_header, false)) layout.joints.push_back(at);
    has_header |= box.type == box_type("moov");
    at = box.to;
  }
  for (Part list : find_parts(file, all, box_at,
                              {box_type("moov"), box_type("trak"), box_type("mdia"), box_type("minf"),
                               box_type("dinf"), box_type("dref")})) {
    list.from += 8;
    for (const Part& place : parts_of(file, list, box_at)) {
      const bool in_this_file = (file.at(place.from, 4)[3] & 1) != 0 || place.to - place.from <= 5;
      layout.refers_to_other_files |= !in_this_file;
    }
  }
  return layout;
}

FileLayout matroska_layout(FileView& file) {
  // The ids of RFC 9559, without the bits that give their length.
  constexpr std::uint64_t segment = 0x8538067, tracks = 0x654ae6b, track = 0x2e, enabled = 0x39;
  FileLayout layout;
  std::size_t number = 0;
  for (const Part& entry : find_parts(file, {0, 0, file.size()}, element_at, {segment, tracks, track})) {
    for (const Part& flag : find_parts(file, entry, element_at, {enabled})) {
      if (file.at(flag.to - 1, 1)[0] == 0) layout.disabled_tracks.insert(number);
    }
    ++number;
  }
  return layout;
}

/// Whether a PID has another codec than before, or the picture another PID.
bool is_new_program(const ts::ProgramMap& before, const ts::ProgramMap& now) {
  return before.number == now.number &&
         std::ranges::any_of(before.streams, [&](const ts::ProgramMap::Stream& old) {
           const auto same = std::ranges::find(now.streams, old.pid, &ts::ProgramMap::Stream::pid);
           const bool picture = ts::video_codec_of(old.type).has_value();
           return same == now.streams.end() ? picture : same->type != old.type && (picture || is_sound(old));
         });
}

FileLayout ts_layout(FileView& file, std::uint64_t limit, const std::function<void()>& on_wait) {
  FileLayout layout;
  ts::PacketFinder finder;
  ts::ProgramFollower program;
  std::optional<ts::ProgramMap> known;
  const std::function<void(protocol::ByteView)> take = [&](protocol::ByteView bytes) {
    const bool is_damaged = (bytes[1] & 0x80) != 0;
    const ts::TsPacket packet = ts::parse_ts_packet(bytes);
    if (packet.unit_start && !is_damaged)
      (packet.scrambled ? layout.scrambled : layout.clear).insert(packet.pid);
    if (program.add(packet) != ts::ProgramFollower::Table::pmt || known == program.map()) return;
    const std::optional<ts::ProgramMap> before = std::exchange(known, program.map());
    if (before && known && is_new_program(*before, *known)) layout.joints.push_back(finder.position());
  };
  ts::ByteString block(128 << 10);
  for (std::uint64_t at = 0; at < std::min(limit, file.size()); at += block.size()) {
    block.resize(std::min<std::uint64_t>(block.size(), file.size() - at));
    file.read(at, block);
    finder.add(block, take);
    on_wait();
  }
  layout.cut_short = limit >= file.size() && finder.in_packet();
  return layout;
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

}  // namespace

FileLayout read_layout(FileView& file, std::uint64_t limit, const std::function<void()>& on_wait) {
  const ts::ByteString bytes = file.at(0, 8);
  const std::string_view head = as_text(bytes);
  if (head.starts_with("RIFF")) return {chunk_overruns(file)};
  if (head.starts_with("OggS")) return {last_page_overruns(file)};
  if (head.starts_with("\x1a\x45\xdf\xa3")) return matroska_layout(file);
  if (head.starts_with("FLV")) return {last_tag_overruns(file)};
  for (const std::string_view first_box : {"ftyp", "moov", "mdat", "wide", "free", "skip"}) {
    if (head.ends_with(first_box)) return mp4_layout(file);
  }
  return ts::begins_like_ts(file.at(0, 1024)) ? ts_layout(file, limit, on_wait) : FileLayout{};
}

}  // namespace dmcast::server::prepare
