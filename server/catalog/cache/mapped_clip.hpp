#pragma once

#include "server/catalog/cache/clip_cache.hpp"
#include "server/catalog/cache/entry_format.hpp"
#include "server/catalog/cache/mapping.hpp"

namespace dmcast::server::catalog::cache {

/// Serves packets straight from a cache entry's pages. Payloads stay valid for as long as it lives.
/// It must be owned by a shared pointer.
class MappedClip final : public PreparedClip, public std::enable_shared_from_this<MappedClip> {
 public:
  /// Throws BadInput if the entry is unsound. It does not check the payloads' content.
  MappedClip(Mapping mapping, const InBackground& in_background);

  const Entry& entry() const { return entry_; }

  const protocol::ClipInfo& info() const override { return entry_.description.info; }
  const std::vector<prepare::demux::Note>& notes() const override { return entry_.description.notes; }
  std::optional<protocol::ClipIndex> index() const override;
  bool is_broken() const override { return mapping_.is_broken(); }
  bool is_evicted() const override { return mapping_.is_unlinked(); }
  Duration last_read() const override { return last_read_; }
  void mark_used() const override;
  bool verify(const std::stop_token& stop) const override;

  std::size_t read(protocol::PacketNumber first, std::span<protocol::Packet> out) const override;
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber number) const override;
  std::optional<protocol::Packet> at_or_after(Duration position) const override;

 private:
  /// Has each job keep this clip open.
  InBackground kept_open(const InBackground& in_background);
  /// A packet at most one signpost before the first that is due at `position`.
  protocol::PacketNumber signpost_before(Duration position) const;
  protocol::PacketNumber search_from(protocol::PacketNumber number, Duration position) const;

  Mapping mapping_;
  Entry entry_;
  /// Evenly spaced due times, so that a search touches only one page or two of the index.
  std::vector<Duration> signposts_;
  mutable Pager payload_pager_;
  mutable Pager index_pager_;
  mutable std::atomic<Duration> last_read_ = -forever;
};

}  // namespace dmcast::server::catalog::cache
