#pragma once

#include "common/base/crypto.hpp"
#include "server/catalog/cache/entry_format.hpp"
#include "server/prepare/scratch_file.hpp"

namespace dmcast::server::catalog::cache {

/// Writes an entry as its payloads come, in constant memory but for the seek points.
class EntryWriter {
 public:
  /// `fd` is an empty file in `folder`.
  EntryWriter(int fd, const std::filesystem::path& folder, std::size_t payload_size);

  void add(protocol::ByteView payload, Duration due, bool random_access);
  /// Measures `description.info` itself.
  void finish(EntryDescription description);

  Bytes size() const { return {static_cast<std::int64_t>(payloads_.size() + ending_.size())}; }

 private:
  Digest digest_;
  prepare::BlockWriter payloads_;
  prepare::BlockWriter ending_;  ///< Goes on in the same file.
  prepare::ScratchFile index_;
  std::size_t payload_size_;
  protocol::ProfileBuilder profile_;
  std::vector<Duration> seek_points_;
};

}  // namespace dmcast::server::catalog::cache
