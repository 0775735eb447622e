#include "server/catalog/cache/mapped_clip.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "server/catalog/cache/folder.hpp"

namespace dmcast::server::catalog::cache {
namespace {

constexpr std::size_t payload_chunk_size = 256 << 10;
constexpr std::size_t index_chunk_size = 64 << 10;
constexpr std::size_t signpost_spacing = 512;

}  // namespace

MappedClip::MappedClip(Mapping mapping, const InBackground& in_background)
    : mapping_(std::move(mapping)),
      entry_(parse_entry(mapping_.bytes(), release_pages)),
      payload_pager_(entry_.payloads, payload_chunk_size, kept_open(in_background)),
      index_pager_(entry_.index, index_chunk_size, kept_open(in_background)) {
  for (std::size_t number = 0; number < info().profile.packets; number += signpost_spacing) {
    if (const std::size_t at = number * index_record_size; at % (16 * index_chunk_size) == 0)
      release_pages(entry_.index.first(at));
    signposts_.push_back(record_at(entry_.index, number).due);
  }
  release_pages(mapping_.bytes());
}

InBackground MappedClip::kept_open(const InBackground& in_background) {
  if (!in_background) return {};
  return [this, in_background](std::function<void()> job) {
    in_background([self = shared_from_this(), job = std::move(job)] { job(); });
  };
}

void MappedClip::mark_used() const {
  cache::mark_used(mapping_.path());
}

bool MappedClip::verify(const std::stop_token& stop) const try {
  check_payloads(entry_, [&](protocol::ByteView done) {
    release_pages(done);
    if (stop.stop_requested()) throw Failure("it was stopped");
  });
  return true;
} catch (const Failure&) {
  return stop.stop_requested();
}

std::optional<protocol::ClipIndex> MappedClip::index() const {
  const protocol::ClipProfile& profile = info().profile;
  protocol::ClipIndex index{profile.payload_size, entry_.payloads.size(), {}, info().seek_points};
  protocol::PacketNumber number = 0;
  for (Duration position{}; position < profile.length; position += protocol::segment_length) {
    number = search_from(std::max(number, signpost_before(position)), position);
    index.first_packets.push_back(number);
  }
  index.first_packets.push_back(profile.packets);
  release_pages(entry_.index);
  return is_broken() ? std::nullopt : std::optional(std::move(index));
}

std::size_t MappedClip::read(protocol::PacketNumber first, std::span<protocol::Packet> out) const {
  const protocol::ClipProfile& profile = info().profile;
  if (first >= profile.packets) return 0;
  const std::size_t count = std::min(out.size(), profile.packets - first);
  const Duration now = last_read_ = monotonic_now();
  const bool has_index = index_pager_.reach(first * index_record_size, count * index_record_size, now);
  if (!payload_pager_.reach(first * profile.payload_size, count * profile.payload_size, now) || !has_index)
    return 0;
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
  const protocol::PacketNumber from = signpost_before(position);
  if (!index_pager_.reach(from * index_record_size, (signpost_spacing + 1) * index_record_size,
                          monotonic_now()))
    return std::nullopt;
  return at_or_after(search_from(from, position));
}

protocol::PacketNumber MappedClip::signpost_before(Duration position) const {
  const auto passed =
      static_cast<std::size_t>(std::ranges::lower_bound(signposts_, position) - signposts_.begin());
  return passed == 0 ? 0 : (passed - 1) * signpost_spacing;
}

protocol::PacketNumber MappedClip::search_from(protocol::PacketNumber number, Duration position) const {
  while (number < info().profile.packets && !is_broken() && record_at(entry_.index, number).due < position)
    ++number;
  return number;
}

}  // namespace dmcast::server::catalog::cache
