#include "server/catalog/cache/mapped_clip.hpp"

#include <algorithm>

namespace dmcast::server::catalog::cache {
namespace {

constexpr std::size_t payload_chunk_size = 256 << 10;
constexpr std::size_t index_chunk_size = 64 << 10;
constexpr std::size_t signpost_spacing = 512;

}  // namespace

MappedClip::MappedClip(Mapping mapping)
    : mapping_(std::move(mapping)),
      entry_(parse_entry(mapping_.bytes(), release_pages)),
      payload_pager_(entry_.payloads, payload_chunk_size),
      index_pager_(entry_.index, index_chunk_size) {
  for (std::size_t number = 0; number < info().profile.packets; number += signpost_spacing) {
    index_pager_.visit(number * index_record_size);
    signposts_.push_back(record_at(entry_.index, number).due);
  }
  release_pages(mapping_.bytes());
}

std::size_t MappedClip::read(protocol::PacketNumber first, std::span<protocol::Packet> out) const {
  const protocol::ClipProfile& profile = info().profile;
  if (first >= profile.packets) return 0;
  payload_pager_.visit(first * profile.payload_size);
  index_pager_.visit(first * index_record_size);
  const std::size_t count = std::min(out.size(), profile.packets - first);
  for (std::size_t i = 0; i < count; ++i) {
    const protocol::PacketNumber number = first + i;
    const IndexRecord record = record_at(entry_.index, number);
    const protocol::ByteView rest = entry_.payloads.subspan(number * profile.payload_size);
    out[i] = {number, record.due, record.random_access, number + 1 == profile.packets,
              rest.first(std::min(rest.size(), profile.payload_size))};
    // A page that cannot be read is to show now. Met by the kernel, it would only fail one send after
    // another.
    static_cast<void>(*static_cast<const volatile std::uint8_t*>(&out[i].payload.back()));
  }
  return is_broken() ? 0 : count;
}

std::optional<protocol::Packet> MappedClip::at_or_after(protocol::PacketNumber number) const {
  protocol::Packet packet;
  if (read(number, {&packet, 1}) == 0) return std::nullopt;
  return packet;
}

std::optional<protocol::Packet> MappedClip::at_or_after(Duration position) const {
  const auto passed =
      static_cast<std::size_t>(std::ranges::lower_bound(signposts_, position) - signposts_.begin());
  protocol::PacketNumber number = passed == 0 ? 0 : (passed - 1) * signpost_spacing;
  while (number < info().profile.packets && !is_broken() && record_at(entry_.index, number).due < position)
    ++number;
  return at_or_after(number);
}

}  // namespace dmcast::server::catalog::cache
