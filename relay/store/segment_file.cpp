#include "relay/store/segment_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "common/base/crypto.hpp"
#include "common/base/files.hpp"
#include "common/protocol/big_endian.hpp"
#include "common/protocol/store_json.hpp"
#include "relay/store/record_bytes.hpp"

namespace dmcast::relay::store {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view file_magic = "dmcast-s";
/// The magic, the version, the description's size and its checksum.
constexpr std::size_t preamble_size = file_magic.size() + 4 + 4 + checksum_size;
constexpr std::size_t largest_description = std::size_t{16} << 20;
constexpr std::size_t due_size = 8;

/// Whole pages, so that erasing a record gives all of its room back.
std::uint64_t in_pages(std::uint64_t size) {
  constexpr std::uint64_t page = 4096;
  return (size + page - 1) / page * page;
}

std::uint64_t body_size_of(const protocol::ClipIndex& index, protocol::SegmentNumber segment) {
  return index.packets_in(segment) * due_size + index.bytes_in(segment);
}

class OpenFile {
 public:
  OpenFile(const fs::path& path, int flags) : path_(path), file_(::open(path.c_str(), flags | O_CLOEXEC)) {
    check(file_.get());
  }

  /// Shorter if the file ends first.
  std::string read(std::uint64_t offset, std::size_t size) const {
    std::string bytes(size, '\0');
    std::size_t done = 0;
    for (std::size_t count = 1; done < size && count > 0; done += count)
      count = check(::pread(file_.get(), &bytes[done], size - done, static_cast<off_t>(offset + done)));
    bytes.resize(done);
    return bytes;
  }

  void write(std::uint64_t offset, std::string_view bytes) const {
    for (std::size_t done = 0; done < bytes.size();)
      done +=
          check(::pwrite(file_.get(), &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done)));
  }

  void punch(std::uint64_t offset, std::uint64_t size) const {
    check(::fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                      static_cast<off_t>(size)));
  }

  void sync() const { check(::fdatasync(file_.get())); }

 private:
  std::size_t check(ssize_t result) const {
    if (result < 0) throw DiskError(path_, errno);
    return static_cast<std::size_t>(result);
  }

  const fs::path& path_;
  Descriptor file_;
};

std::size_t description_size(std::string_view preamble) {
  if (preamble.size() < preamble_size || !preamble.starts_with(file_magic))
    throw BadInput("it is not a file of segments");
  const auto version = protocol::load<std::uint32_t>(&as_bytes(preamble)[file_magic.size()]);
  if (version != segment_file_version)
    throw OtherVersion("it has format {}, and this release reads {}", version, segment_file_version);
  return std::min<std::size_t>(protocol::load<std::uint32_t>(&as_bytes(preamble)[file_magic.size() + 4]),
                               largest_description);
}

}  // namespace

std::uint64_t record_size(const protocol::ClipIndex& index, protocol::SegmentNumber segment) {
  return index.packets_in(segment) > 0 ? in_pages(checksum_size + body_size_of(index, segment)) : 0;
}

std::string encode_header(const std::string& digest, const protocol::ClipIndex& index) {
  const std::string description = protocol::json_text({{"sha256", digest}, {"index", index}});
  std::string header(file_magic);
  append_number(header, segment_file_version);
  append_number(header, static_cast<std::uint32_t>(description.size()));
  return header + checksum_of("", description) + description;
}

SegmentFileHeader parse_header(std::string_view bytes) {
  const std::size_t size = description_size(bytes);
  const std::string_view description = bytes.substr(preamble_size, size);
  if (checksum_of("", description) != bytes.substr(preamble_size - checksum_size, checksum_size))
    throw BadInput("its header is damaged");
  try {
    const auto json = nlohmann::json::parse(description);
    SegmentFileHeader header{json.at("sha256"), json.at("index"), preamble_size + size};
    header.index.validate();
    if (header.digest.size() != 64 ||
        header.digest.find_first_not_of("0123456789abcdef") != std::string::npos)
      throw BadInput("its digest is malformed");
    return header;
  } catch (const nlohmann::json::exception&) {
    throw BadInput("its header is malformed");
  }
}

SegmentFile SegmentFile::open(const fs::path& path) {
  const OpenFile file(path, O_RDONLY);
  SegmentFile opened{
      parse_header(file.read(0, preamble_size + description_size(file.read(0, preamble_size))))};
  for (const char flag : file.read(opened.header.size, opened.header.index.segments()))
    opened.held.push_back(flag == 1);
  opened.held.resize(opened.header.index.segments());
  return opened;
}

void SegmentFile::create(const fs::path& path, std::string_view header) {
  const fs::path draft = fs::path(path).replace_extension(".part");
  if (!Descriptor(::open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644)))
    throw DiskError(draft, errno);
  OpenFile(draft, O_WRONLY).write(0, header);
  if (::rename(draft.c_str(), path.c_str()) != 0) throw DiskError(path, errno);
}

RecordPlace::RecordPlace(const std::string& digest, const protocol::ClipIndex& index,
                         std::uint64_t header_size, protocol::SegmentNumber segment)
    : label(fmt::format("{} {}", digest, segment)),
      flag_offset(header_size + segment),
      offset(in_pages(header_size + index.segments())),
      body_size(body_size_of(index, segment)) {
  for (protocol::SegmentNumber before = 0; before < segment; ++before) offset += record_size(index, before);
}

std::optional<std::string> RecordPlace::read(const fs::path& path) const {
  std::string body = OpenFile(path, O_RDONLY).read(offset, body_size + checksum_size);
  if (body.size() != body_size + checksum_size) return std::nullopt;
  const std::string checksum = body.substr(body_size);
  body.resize(body_size);
  if (checksum_of(label, body) != checksum) return std::nullopt;
  return body;
}

void RecordPlace::write(const fs::path& path, std::string_view body) const {
  // After a power cut the flag may be there without the record, which then fails its checksum.
  const OpenFile file(path, O_WRONLY);
  try {
    file.write(offset, body);
    file.write(offset + body_size, checksum_of(label, body));
    file.write(flag_offset, "\1");
  } catch (const DiskError&) {
    file.punch(offset, in_pages(body_size + checksum_size));
    throw;
  }
}

void RecordPlace::erase(const fs::path& path) const {
  const OpenFile file(path, O_WRONLY);
  file.write(flag_offset, std::string(1, '\0'));
  file.punch(offset, in_pages(body_size + checksum_size));
}

std::optional<std::string> encode_segment(const protocol::PacketSource& source,
                                          const protocol::ClipIndex& index, protocol::SegmentNumber segment) {
  std::vector<protocol::Packet> packets(index.packets_in(segment));
  if (source.read(index.first_packets[segment], packets) < packets.size()) return std::nullopt;
  std::string body;
  body.reserve(body_size_of(index, segment));
  for (const protocol::Packet& packet : packets)
    append_number(body, static_cast<std::uint64_t>(packet.due.count()) * 2 + (packet.random_access ? 1 : 0));
  for (const protocol::Packet& packet : packets) body += as_text(packet.payload);
  if (body.size() != body_size_of(index, segment)) return std::nullopt;
  return body;
}

std::vector<protocol::Packet> decode_segment(std::string_view body, const protocol::ClipIndex& index,
                                             protocol::SegmentNumber segment) {
  if (body.size() != body_size_of(index, segment)) throw BadInput("a segment has the wrong size");
  std::vector<protocol::Packet> packets = split_segment(body, index.packets_in(segment), index.payload_size);
  for (protocol::Packet& packet : packets) {
    packet.number += index.first_packets[segment];
    packet.last = packet.number + 1 == index.first_packets.back();
    if (!index.fits(packet)) throw BadInput("a packet is not due within its segment");
  }
  return packets;
}

std::vector<protocol::Packet> split_segment(std::string_view body, std::size_t packets,
                                            std::size_t payload_size) {
  std::vector<protocol::Packet> parts(packets);
  protocol::ByteView payloads = as_bytes(body).subspan(packets * due_size);
  for (std::size_t i = 0; i < packets; ++i) {
    const auto word = protocol::load<std::uint64_t>(&as_bytes(body)[i * due_size]);
    parts[i] = {i, Duration(word / 2), word % 2 == 1, false,
                payloads.first(std::min(payload_size, payloads.size()))};
    payloads = payloads.subspan(parts[i].payload.size());
  }
  return parts;
}

void sync_file(const fs::path& path) {
  OpenFile(path, O_RDONLY).sync();
}

}  // namespace dmcast::relay::store
