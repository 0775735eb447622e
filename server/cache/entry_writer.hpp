#pragma once

#include <future>

#include "base/crypto.hpp"
#include "server/cache/entry_format.hpp"
#include "server/convert/scratch_file.hpp"

namespace dmcast::server {

/// Writes an entry as its payloads come, in constant memory but for the seek points.
class EntryWriter {
 public:
  /// `fd` is an empty file in `folder`.
  EntryWriter(int fd, const std::filesystem::path& folder, std::size_t payload_size);

  void add(ByteView payload, Duration due, bool random_access);
  /// Measures `description.info` itself.
  void finish(EntryDescription description);

  Bytes size() const { return {size_}; }

 private:
  void hand_over();
  void wait();

  BufferedWriter file_;
  ScratchFile index_;
  std::size_t payload_size_;
  Digest digest_;
  stream::ProfileBuilder profile_;
  std::vector<Duration> seek_points_;
  std::int64_t size_ = 0;
  /// While one block fills, another thread hashes and writes the one before.
  ByteString filling_;
  ByteString handed_over_;
  std::future<void> writing_;
};

}  // namespace dmcast::server
