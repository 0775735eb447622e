#pragma once

#include "server/catalog/cache/clip_cache.hpp"
#include "server/catalog/cache/entry_format.hpp"
#include "server/catalog/cache/mapping.hpp"

namespace dmcast::server::catalog::cache {

/// Serves packets straight from a cache entry's pages. Payloads stay valid for as long as it lives.
class MappedClip final : public PreparedClip {
 public:
  /// Throws BadInput if the entry is unsound. It does not check the payloads' content.
  explicit MappedClip(Mapping mapping);

  const protocol::ClipInfo& info() const override { return entry_.description.info; }
  const std::vector<prepare::demux::Note>& notes() const override { return entry_.description.notes; }
  bool is_broken() const override { return mapping_.is_broken(); }

  std::size_t read(protocol::PacketNumber first, std::span<protocol::Packet> out) const override;
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber number) const override;
  std::optional<protocol::Packet> at_or_after(Duration position) const override;

 private:
  Mapping mapping_;
  Entry entry_;
  /// Evenly spaced due times, so that a search touches only one page or two of the index.
  std::vector<Duration> signposts_;
  mutable Pager payload_pager_;
  mutable Pager index_pager_;
};

}  // namespace dmcast::server::catalog::cache
