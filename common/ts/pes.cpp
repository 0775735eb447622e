#include "common/ts/pes.hpp"

#include "common/ts/bits.hpp"

namespace dmcast::ts {
namespace {

constexpr std::size_t pts_at = 9;
constexpr std::size_t stamp_size = 5;
constexpr std::size_t dts_at = pts_at + stamp_size;

Ticks read_stamp(const std::uint8_t* in) {
  return Ticks(std::int64_t{in[0] & 0x0e} << 29 | in[1] << 22 | (in[2] & 0xfe) << 14 | in[3] << 7 |
               in[4] >> 1);
}

/// Leaves the first four bits, which tell the stamp's kind, as they are.
void write_stamp(Ticks time, std::uint8_t* out) {
  const auto ticks = static_cast<std::uint64_t>(time.count());
  out[0] = static_cast<std::uint8_t>((out[0] & 0xf0U) | (ticks >> 29 & 0x0e) | 1);
  out[1] = static_cast<std::uint8_t>(ticks >> 22);
  out[2] = static_cast<std::uint8_t>(ticks >> 14 | 1);
  out[3] = static_cast<std::uint8_t>(ticks >> 7);
  out[4] = static_cast<std::uint8_t>(ticks << 1 | 1);
}

void put_stamp(ByteString& to, int kind, Duration time) {
  put(to, kind << 4, 0, 0, 0, 0);
  write_stamp(std::chrono::round<Ticks>(time), &to[to.size() - stamp_size]);
}

int pes_stream_id(Codec codec) {
  if (is_video(codec)) return 0xe0;
  return codec == Codec::ac3 || codec == Codec::opus ? 0xbd : 0xc0;
}

}  // namespace

std::optional<PesHeader> parse_pes_header(ByteView bytes) {
  if (bytes.size() < pts_at || bytes[0] != 0 || bytes[1] != 0 || bytes[2] != 1 || (bytes[6] & 0xc0) != 0x80) {
    return std::nullopt;
  }
  const auto length = static_cast<std::size_t>(bytes[4] << 8 | bytes[5]);
  PesHeader header{pts_at + bytes[8], length == 0 ? 0 : length + 6};
  if (header.size > bytes.size()) return std::nullopt;
  if (bytes[7] >= 0x80 && header.size >= dts_at) header.pts = read_stamp(&bytes[pts_at]);
  if (bytes[7] >= 0xc0 && header.size >= dts_at + stamp_size) header.dts = read_stamp(&bytes[dts_at]);
  return header;
}

void make_pes(const Frame& frame, Codec codec, ByteString& pes) {
  const bool with_dts = frame.dts != frame.pts;
  const std::size_t stamps = with_dts ? 2 * stamp_size : stamp_size;
  std::size_t length = 3 + stamps + frame.data.size();
  if (length > 0xffff) length = 0;
  pes.clear();
  put(pes, 0, 0, 1, pes_stream_id(codec), length >> 8, length, 0x84, with_dts ? 0xc0 : 0x80, stamps);
  put_stamp(pes, with_dts ? 3 : 2, frame.pts);
  if (with_dts) put_stamp(pes, 1, frame.dts);
  append(pes, frame.data);
}

void shift_pes(std::span<std::uint8_t> bytes, Ticks by) {
  const PesHeader header = parse_pes_header(bytes).value_or(PesHeader{});
  if (header.pts) write_stamp(*header.pts + by, &bytes[pts_at]);
  if (header.dts) write_stamp(*header.dts + by, &bytes[dts_at]);
}

}  // namespace dmcast::ts
