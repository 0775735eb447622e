#include "common/ts/ts_packet.hpp"

#include <boost/endian/conversion.hpp>

namespace dmcast::ts {
namespace {

constexpr std::size_t ts_header_size = 4;
constexpr std::size_t pcr_size = 6;
constexpr std::int64_t pcr_per_microsecond = 27;
constexpr std::int64_t pcr_per_tick = 300;

Duration read_pcr(ByteView bytes) {
  const auto field = static_cast<std::int64_t>(boost::endian::load_big_u48(bytes.data()));
  return Duration(((field >> 15) * pcr_per_tick + (field & 0x1ff)) / pcr_per_microsecond);
}

void write_pcr(Duration time, std::uint8_t* out) {
  const auto count = static_cast<std::uint64_t>(time.count() * pcr_per_microsecond);
  boost::endian::store_big_u48(out, (count / pcr_per_tick) << 15 | 0x7e00 | count % pcr_per_tick);
}

}  // namespace

TsPacket parse_ts_packet(ByteView bytes) {
  TsPacket packet;
  packet.pid = static_cast<Pid>((bytes[1] & 0x1f) << 8 | bytes[2]);
  packet.unit_start = (bytes[1] & 0x40) != 0;
  packet.scrambled = (bytes[3] & 0xc0) != 0;
  packet.counter = bytes[3] & 0x0f;
  std::size_t body_at = ts_header_size;
  if ((bytes[3] & 0x20) != 0) {
    const std::size_t length = bytes[4];
    const unsigned flags = length > 0 ? bytes[5] : 0U;
    packet.discontinuity = (flags & 0x80) != 0;
    packet.random_access = (flags & 0x40) != 0;
    if ((flags & 0x10) != 0 && length > pcr_size) packet.pcr = read_pcr(bytes.subspan(6, pcr_size));
    body_at += 1 + length;
  }
  if ((bytes[3] & 0x10) != 0 && body_at < ts_packet_size) packet.body = bytes.subspan(body_at);
  return packet;
}

std::size_t write_ts_packet(const TsHeader& header, ByteView body, TsBytes& out) {
  const int flags =
      (header.discontinuity ? 0x80 : 0) | (header.random_access ? 0x40 : 0) | (header.pcr ? 0x10 : 0);
  const std::size_t least_adaptation = flags == 0 ? 0 : 2 + (header.pcr ? pcr_size : 0);
  const std::size_t taken = std::min(body.size(), ts_packet_size - ts_header_size - least_adaptation);
  const std::size_t adaptation = ts_packet_size - ts_header_size - taken;

  out[0] = sync_byte;
  out[1] = static_cast<std::uint8_t>((header.unit_start ? 0x40 : 0) | header.pid >> 8);
  out[2] = static_cast<std::uint8_t>(header.pid);
  out[3] = static_cast<std::uint8_t>((adaptation > 0 ? 0x20 : 0) | (taken > 0 ? 0x10 : 0) |
                                     (header.counter & 0x0f));
  std::fill_n(&out[ts_header_size], adaptation, 0xff);
  if (adaptation > 0) out[4] = static_cast<std::uint8_t>(adaptation - 1);
  if (adaptation > 1) out[5] = static_cast<std::uint8_t>(flags);
  if (header.pcr) write_pcr(*header.pcr, &out[6]);
  std::copy_n(body.begin(), taken, out.end() - taken);
  return taken;
}

const TsBytes& null_packet() {
  static const TsBytes packet = [] {
    TsBytes filler;
    filler.fill(0xff);
    TsBytes bytes;
    write_ts_packet({.pid = null_pid}, filler, bytes);
    return bytes;
  }();
  return packet;
}

void set_counter(TsBytes& packet, unsigned counter) {
  packet[3] = static_cast<std::uint8_t>((packet[3] & 0xf0U) | (counter & 0x0f));
}

void shift_pcr(TsBytes& packet, Ticks by) {
  // The 33 bits of the base come first, and the extension stays as it is.
  const std::uint64_t field = boost::endian::load_big_u48(&packet[6]);
  boost::endian::store_big_u48(&packet[6], field + (static_cast<std::uint64_t>(by.count()) << 15));
}

bool begins_like_ts(ByteView bytes) {
  int packets = 0;
  PacketFinder().add(bytes.first(std::min<std::size_t>(bytes.size(), 1024)), [&](ByteView) { ++packets; });
  return packets >= 3;
}

// One sync byte proves little, so a second must follow in its place, and a third for the rarer sizes.
bool PacketFinder::try_to_lock() {
  for (const std::size_t stride : {ts_packet_size, std::size_t{192}, std::size_t{204}}) {
    const std::size_t furthest = next_ + (stride == ts_packet_size ? stride : 2 * stride);
    if (furthest >= pending_.size()) return false;
    stride_ = stride;
    locked_ = pending_[next_ + stride] == sync_byte && pending_[furthest] == sync_byte;
    if (locked_) break;
  }
  return true;
}

void PacketFinder::add(ByteView bytes, const std::function<void(ByteView)>& on_packet) {
  append(pending_, bytes);
  while (next_ + ts_packet_size <= pending_.size()) {
    locked_ = locked_ && pending_[next_] == sync_byte;
    if (!locked_ && pending_[next_] == sync_byte && !try_to_lock()) break;
    if (locked_) on_packet(ByteView(pending_).subspan(next_, ts_packet_size));
    next_ += locked_ ? stride_ : 1;
  }
  const std::size_t used = std::min(next_, pending_.size());
  pending_.erase(pending_.begin(), pending_.begin() + static_cast<std::ptrdiff_t>(used));
  next_ -= used;
  dropped_ += used;
}

}  // namespace dmcast::ts
