#include "common/ts/video.hpp"

#include <algorithm>
#include <cstring>

#include "common/ts/bits.hpp"

namespace dmcast::ts {
namespace {

/// Enough of a slice or picture header to tell its type.
constexpr std::size_t picture_header_size = 12;
constexpr std::size_t max_parameter_sets = 300;

/// The place of the next 00 00 01, or the size.
std::size_t find_start_code(ByteView bytes, std::size_t from) {
  if (from >= bytes.size()) return bytes.size();
  const void* found = ::memmem(&bytes[from], bytes.size() - from, start_code + 1, 3);
  if (found == nullptr) return bytes.size();
  return static_cast<std::size_t>(static_cast<const std::uint8_t*>(found) - bytes.data());
}

bool holds_picture(Codec codec, std::uint8_t first) {
  switch (codec) {
    case Codec::h264: return (first & 0x1f) >= 1 && (first & 0x1f) <= 5;
    case Codec::h265: return (first >> 1 & 0x3f) < 32;
    case Codec::mpeg4_video: return first == 0xb6;
    default: return first == 0x00;
  }
}

bool has_recovery_point(ByteView sei) {
  BitReader reader(sei);
  while (!reader.at_end()) {
    if (reader.run_of_bytes() == 6) return true;
    reader.bytes(reader.run_of_bytes());
  }
  return false;
}

}  // namespace

struct VideoScanner::Scan {
  Picture picture;
  std::size_t parameter_sets = 0;
  bool recovery_point = false;
};

std::optional<Picture> VideoScanner::scan(ByteView bytes, bool whole) {
  Scan scan;
  scan.picture.delimited = codec_ != Codec::h264 && codec_ != Codec::h265;
  for (std::size_t at = find_start_code(bytes, 0) + 3; at < bytes.size();) {
    if (holds_picture(codec_, bytes[at])) {
      if (!whole && bytes.size() - at < picture_header_size) break;
      const ByteView unit = bytes.subspan(at, std::min(bytes.size() - at, picture_header_size));
      read(unit, scan);
      scan.picture.has_parameters = scan.parameter_sets >= parameters_.size();
      return scan.picture;
    }
    const std::size_t next = find_start_code(bytes, at);
    if (!whole && next == bytes.size()) break;
    std::size_t end = next;
    // A four-byte start code lends a zero, but MPEG-2's headers may end in zeros of their own.
    const bool ends_in_stop_bit = codec_ == Codec::h264 || codec_ == Codec::h265;
    while (ends_in_stop_bit && end > at && bytes[end - 1] == 0) --end;
    const bool was_delimited = scan.picture.delimited;
    if (end > at) read(bytes.subspan(at, end - at), scan);
    if (scan.picture.delimited != was_delimited) scan.picture.parameters_at = end;
    at = next + 3;
  }
  return std::nullopt;
}

void VideoScanner::read(ByteView unit, Scan& scan) {
  switch (codec_) {
    case Codec::h264: return read_h264(unit, scan);
    case Codec::h265: return read_h265(unit, scan);
    case Codec::mpeg4_video: return read_mpeg4(unit, scan);
    default: return read_mpeg2(unit, scan);
  }
}

void VideoScanner::read_h264(ByteView unit, Scan& scan) {
  enum { idr = 5, sei, sps, pps, delimiter };
  BitReader reader(unit);
  const std::uint32_t type = reader.bits(8) & 0x1f;
  if (type == delimiter) scan.picture.delimited = true;
  if (type == sei) scan.recovery_point |= has_recovery_point(unit.subspan(1));
  if (type == sps) reader.skip(24);
  if (type == sps || type == pps) remember(type, reader.golomb(), unit, scan);
  if (type >= 1 && type <= idr) {
    enum { b_slice = 1, i_slice };
    reader.golomb();
    const std::uint32_t slice = reader.golomb() % 5;
    scan.picture.bidirectional = slice == b_slice;
    scan.picture.idr = type == idr;
    scan.picture.intra = slice == i_slice;
    // Broadcasts may mark their starting places by nothing but an SPS and a PPS.
    scan.picture.keyframe =
        type == idr || scan.recovery_point || (slice == i_slice && scan.parameter_sets > 1);
  }
}

void VideoScanner::read_h265(ByteView unit, Scan& scan) {
  enum { first_irap = 16, last_irap = 23, vps = 32, sps, pps, delimiter };
  BitReader reader(unit);
  const std::uint32_t type = reader.bits(16) >> 9 & 0x3f;
  if (type == delimiter) scan.picture.delimited = true;
  if (type >= vps && type <= pps) remember(type, type == pps ? reader.golomb() : 0, unit, scan);
  if (type < vps) {
    scan.picture.keyframe = type >= first_irap && type <= last_irap;
    scan.picture.bidirectional = !scan.picture.keyframe;  // telling more would take the whole PPS
  }
}

void VideoScanner::read_mpeg2(ByteView unit, Scan& scan) {
  enum { picture = 0x00, sequence = 0xb3, extension = 0xb5, group = 0xb8 };
  enum { i_picture = 1, b_picture = 3 };
  BitReader reader(unit);
  const std::uint32_t type = reader.bits(8);
  if (type == sequence) remember(0, 0, unit, scan);
  if (type == extension) remember(1, reader.bits(4), unit, scan);
  if (type == group) group_start_ = pictures_;
  if (type == picture) {
    const int index = group_start_ + static_cast<int>(reader.bits(10));
    const std::uint32_t coding = reader.bits(3);
    pictures_ = std::max(pictures_, index + 1);
    scan.picture.display_index = index;
    scan.picture.keyframe = coding == i_picture;
    scan.picture.bidirectional = coding == b_picture;
  }
}

void VideoScanner::read_mpeg4(ByteView unit, Scan& scan) {
  enum { first_layer = 0x20, last_layer = 0x2f, sequence = 0xb0, object = 0xb5, plane = 0xb6 };
  enum { i_plane = 0, b_plane = 2 };
  BitReader reader(unit);
  const std::uint32_t type = reader.bits(8);
  if (type == sequence) remember(0, 0, unit, scan);
  if (type == object) remember(1, 0, unit, scan);
  if (type <= last_layer) remember(type < first_layer ? 2 : 3, 0, unit, scan);
  if (type == plane) {
    const std::uint32_t coding = reader.bits(2);
    scan.picture.keyframe = coding == i_plane;
    scan.picture.bidirectional = coding == b_plane;
  }
}

void VideoScanner::remember(std::uint32_t rank, std::uint32_t id, ByteView unit, Scan& scan) {
  if (parameters_.size() >= max_parameter_sets) parameters_.clear();
  ByteString& known = parameters_[{rank, id}];
  if (!known.empty() && !std::ranges::equal(known, unit)) {
    parameters_.erase(parameters_.lower_bound({rank + 1, 0}), parameters_.end());
  }
  known.assign(unit.begin(), unit.end());
  ++scan.parameter_sets;
}

ByteString VideoScanner::parameters() const {
  const bool long_codes = codec_ == Codec::h264 || codec_ == Codec::h265;
  ByteString bytes;
  for (const auto& [key, unit] : parameters_) {
    append(bytes, ByteView(start_code).last(long_codes ? 4 : 3));
    append(bytes, unit);
  }
  return bytes;
}

void VideoScanner::complete(const Picture& picture, ByteString& bytes) const {
  ByteString missing;
  if (!picture.delimited && codec_ == Codec::h264) put(missing, 0, 0, 0, 1, 0x09, 0xf0);
  if (!picture.delimited && codec_ == Codec::h265) put(missing, 0, 0, 0, 1, 0x46, 0x01, 0x50);
  if (picture.keyframe && !picture.has_parameters) append(missing, parameters());
  bytes.insert(bytes.begin() + static_cast<std::ptrdiff_t>(picture.parameters_at), missing.begin(),
               missing.end());
}

}  // namespace dmcast::ts
