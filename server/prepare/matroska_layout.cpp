#include "server/prepare/matroska_layout.hpp"

#include <bit>
#include <cmath>

#include "server/ts/bits.hpp"

namespace dmcast::server::prepare {
namespace {

/// The ids of RFC 9559, without the bits that give their length.
enum class EbmlId : std::uint64_t {
  segment = 0x8538067,
  tracks = 0x654ae6b,
  cluster = 0xf43b675,
  track = 0x2e,
  video = 0x60,
  projection = 0x3670,
  projection_type = 0x3671,
  yaw = 0x3673,
  roll = 0x3675,
};

struct Extent {
  std::uint64_t from = 0;
  std::uint64_t to = 0;

  std::uint64_t size() const { return to - from; }
};

/// Takes a number whose leading zeros tell its length.
std::uint64_t take_ebml_number(FileView& file, Extent& rest) {
  const ts::ByteString bytes = file.at(rest.from, 9);
  const auto more = static_cast<std::size_t>(std::countl_zero(bytes[0]));
  std::uint64_t value = bytes[0] & (0x7fU >> more);
  for (std::size_t i = 1; i <= more; ++i) value = value << 8 | bytes[i];
  rest.from += std::min(rest.size(), more + 1);
  return value;
}

/// Takes elements up to the next of that kind, and returns its content. Empty if there is none before the
/// media.
Extent take_element(FileView& file, Extent& rest, EbmlId wanted) {
  while (rest.size() > 0) {
    const EbmlId id{take_ebml_number(file, rest)};
    const std::uint64_t size = take_ebml_number(file, rest);
    const Extent content{rest.from, rest.from + std::min(size, rest.size())};
    rest.from = id == EbmlId::cluster || id == EbmlId{} ? rest.to : content.to;
    if (id == wanted) return content;
  }
  return {};
}

Extent child_of(FileView& file, Extent parent, EbmlId id) {
  return take_element(file, parent, id);
}

double float_in(FileView& file, Extent content) {
  const ts::ByteString bytes = file.at(content.from, 8);
  ts::BitReader reader(bytes);
  const std::uint32_t high = reader.bits(32);
  if (content.size() == 4) return std::bit_cast<float>(high);
  return content.size() == 8 ? std::bit_cast<double>(std::uint64_t{high} << 32 | reader.bits(32)) : 0;
}

}  // namespace

bool matroska_overruns(FileView& file) {
  for (Extent rest{0, file.size()}; rest.size() > 0;) {
    const EbmlId id{take_ebml_number(file, rest)};
    const std::uint64_t size_at = rest.from;
    const std::uint64_t size = take_ebml_number(file, rest);
    if (id == EbmlId{} || rest.from - size_at > 8) return false;  // zeros, where space was set aside
    // A recorder leaves sizes unknown, as all ones, and the element's children then simply follow.
    if (size + 1 == std::uint64_t{1} << 7 * (rest.from - size_at)) continue;
    if (size > rest.size()) return true;
    if (id == EbmlId::segment && size > 0) break;
    rest.from += size;
  }
  return false;
}

ts::Orientation matroska_orientation(FileView& file) {
  Extent tracks = child_of(file, child_of(file, {0, file.size()}, EbmlId::segment), EbmlId::tracks);
  Extent video;
  while (tracks.size() > 0 && video.size() == 0) {
    video = child_of(file, take_element(file, tracks, EbmlId::track), EbmlId::video);
  }
  const Extent projection = child_of(file, video, EbmlId::projection);
  const Extent type = child_of(file, projection, EbmlId::projection_type);
  const bool flat = type.size() == 0 || file.at(type.to - 1, 1)[0] == 0;
  const double counterclockwise = float_in(file, child_of(file, projection, EbmlId::roll));
  if (!flat || !(std::abs(counterclockwise) <= 360)) return {};
  const bool mirrored = std::abs(float_in(file, child_of(file, projection, EbmlId::yaw))) == 180;
  return {mirrored, 90 * static_cast<int>(std::lround(4 - counterclockwise / 90) % 4)};
}

}  // namespace dmcast::server::prepare
