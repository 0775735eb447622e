#include "common/ts/h264_format.hpp"

#include <fmt/core.h>

#include "common/ts/bits.hpp"

namespace dmcast::ts {
namespace {

/// More than a set with all its scaling lists takes.
constexpr std::size_t longest_sequence_set = 1024;

ByteString without_escapes(ByteView unit) {
  ByteString bytes;
  int zeros = 0;
  for (const std::uint8_t byte : unit) {
    if (zeros < 2 || byte != 3) bytes.push_back(byte);
    zeros = byte == 0 ? zeros + 1 : 0;
  }
  return bytes;
}

void skip_scaling_list(BitReader& reader, int size) {
  for (unsigned scale = 8; size > 0 && scale != 0; --size) {
    const std::uint32_t code = reader.golomb();
    scale = (code % 2 == 1 ? scale + (code + 1) / 2 : scale - code / 2) % 256;
  }
}

void read_sampling(BitReader& reader, H264Format& format) {
  enum { chroma_420 = 1, chroma_444 = 3 };
  const std::uint32_t chroma = reader.golomb();
  if (chroma == chroma_444) reader.skip(1);
  const std::uint32_t more_luma_bits = reader.golomb();
  const std::uint32_t more_chroma_bits = reader.golomb();
  format.is_8_bit_420 = chroma == chroma_420 && more_luma_bits == 0 && more_chroma_bits == 0;
  reader.skip(1);
  if (reader.bits(1) == 0) return;
  for (int list = 0; list < (chroma == chroma_444 ? 12 : 8); ++list) {
    if (reader.bits(1) != 0) skip_scaling_list(reader, list < 6 ? 16 : 64);
  }
}

void skip_picture_order(BitReader& reader) {
  const std::uint32_t type = reader.golomb();
  if (type == 0) reader.golomb();
  if (type != 1) return;
  reader.skip(1);
  reader.golomb();
  reader.golomb();
  for (std::uint32_t left = reader.golomb(); left > 0 && !reader.overran(); --left) reader.golomb();
}

std::optional<H264Format> parse_sequence_set(ByteView unit) {
  enum { baseline = 66, main = 77, extended = 88 };
  const ByteString bytes = without_escapes(unit.first(std::min(unit.size(), longest_sequence_set)));
  BitReader reader(bytes);
  H264Format format{reader.bits(8), reader.bits(8), reader.bits(8)};
  reader.golomb();  // its id
  if (format.profile != baseline && format.profile != main && format.profile != extended)
    read_sampling(reader, format);
  reader.golomb();  // the size of frame numbers
  skip_picture_order(reader);
  reader.golomb();  // reference frames
  reader.skip(1);
  reader.golomb();  // width
  reader.golomb();  // height
  format.progressive = reader.bits(1) != 0;
  return reader.overran() ? std::nullopt : std::optional(format);
}

}  // namespace

std::optional<H264Format> H264Format::find(ByteView units) {
  constexpr unsigned sequence_set = 7;
  for (std::size_t at = 3; at < units.size(); ++at) {
    if (units[at - 1] == 1 && units[at - 2] == 0 && units[at - 3] == 0 && (units[at] & 0x1fU) == sequence_set)
      return parse_sequence_set(units.subspan(at + 1));
  }
  return std::nullopt;
}

std::string H264Format::codec_name() const {
  return fmt::format("avc1.{:02x}{:02x}{:02x}", profile, constraints, level);
}

}  // namespace dmcast::ts
