#include "relay/live/record.hpp"

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/protocol/big_endian.hpp"
#include "common/protocol/clip_index.hpp"
#include "common/protocol/datagram.hpp"
#include "relay/store/record_bytes.hpp"

namespace dmcast::relay::live {
namespace {

using store::append_number;

constexpr std::string_view record_magic = "dmcast-l";
constexpr std::size_t checked_header_size = RecordHeader::size - store::checksum_size;
constexpr std::size_t packet_header_size = 10;
constexpr std::size_t largest_record = std::size_t{32} << 20;

template <typename Number>
Number take_number(std::string_view& bytes) {
  const auto value = protocol::load<Number>(as_bytes(bytes).data());
  bytes.remove_prefix(sizeof(Number));
  return value;
}

std::uint64_t microseconds(Duration time) {
  return static_cast<std::uint64_t>(time.count());
}

Duration to_time(std::uint64_t count) {
  if (count >= microseconds(forever)) throw BadInput("a time is out of range");
  return Duration(count);
}

std::string record_checksum(std::string_view header, std::string_view body) {
  return store::checksum_of(header.substr(0, checked_header_size), body);
}

}  // namespace

RecordHeader RecordHeader::parse(std::string_view bytes) {
  if (bytes.size() < size || !bytes.starts_with(record_magic)) throw BadInput("it is no record");
  bytes.remove_prefix(record_magic.size());
  RecordHeader header{take_number<std::uint32_t>(bytes)};
  if (header.version > record_version) return header;
  header.record_size = take_number<std::uint32_t>(bytes);
  header.packets = take_number<std::uint64_t>(bytes);
  header.first_number = take_number<std::uint64_t>(bytes);
  header.first_due = to_time(take_number<std::uint64_t>(bytes));
  header.last_due = to_time(take_number<std::uint64_t>(bytes));
  if (header.record_size < size || header.record_size > largest_record || header.packets == 0 ||
      header.packets > header.record_size / packet_header_size ||
      header.first_number > std::uint64_t{1} << 63 || header.last_due < header.first_due ||
      header.last_due - header.first_due > protocol::segment_length)
    throw BadInput("its header contradicts itself");
  for (std::size_t place = 0; place < most_keyframes; ++place) {
    const Duration due = to_time(take_number<std::uint64_t>(bytes));
    if (due >= (header.keyframes.empty() ? header.first_due : header.keyframes.back()) &&
        due <= header.last_due && due > 0s)
      header.keyframes.push_back(due);
  }
  return header;
}

bool RecordWriter::takes(const protocol::Packet& packet) const {
  return empty() || (packet.number == header_.end_number() && packet.due >= header_.last_due &&
                     packet.due - header_.first_due < protocol::segment_length &&
                     header_.record_size < largest_record / 2 &&
                     header_.keyframes.size() < RecordHeader::most_keyframes);
}

void RecordWriter::add(const protocol::Packet& packet) {
  if (header_.packets++ == 0) {
    header_.first_number = packet.number;
    header_.first_due = packet.due;
  }
  header_.last_due = packet.due;
  if (packet.random_access) header_.keyframes.push_back(packet.due);
  append_number(body_, 2 * microseconds(packet.due) + (packet.random_access ? 1 : 0));
  append_number(body_, static_cast<std::uint16_t>(packet.payload.size()));
  body_ += as_text(packet.payload);
  header_.record_size = static_cast<std::uint32_t>(RecordHeader::size + body_.size());
}

std::string RecordWriter::bytes() const {
  std::string out(record_magic);
  append_number(out, header_.version);
  append_number(out, header_.record_size);
  for (const std::uint64_t number : {header_.packets, header_.first_number, microseconds(header_.first_due),
                                     microseconds(header_.last_due)})
    append_number(out, number);
  for (const Duration due : header_.keyframes) append_number(out, microseconds(due));
  out.resize(checked_header_size);
  return out + record_checksum(out, body_) + body_;
}

std::vector<protocol::Packet> read_record(std::string_view bytes) {
  const RecordHeader header = RecordHeader::parse(bytes);
  std::string_view body = bytes.substr(RecordHeader::size);
  if (header.record_size != bytes.size() ||
      bytes.substr(checked_header_size, store::checksum_size) != record_checksum(bytes, body))
    throw BadInput("its checksum is wrong");
  std::vector<protocol::Packet> packets;
  while (body.size() > packet_header_size) {
    const auto time = take_number<std::uint64_t>(body);
    const auto size = take_number<std::uint16_t>(body);
    if (size == 0 || size > std::min(body.size(), protocol::max_payload_size))
      throw BadInput("a packet's size is wrong");
    packets.push_back({header.first_number + packets.size(), to_time(time / 2), time % 2 == 1, false,
                       as_bytes(body.substr(0, size))});
    body.remove_prefix(size);
  }
  if (packets.size() != header.packets) throw BadInput("packets are missing");
  return packets;
}

}  // namespace dmcast::relay::live
