#include "server/catalog/cache/entry_writer.hpp"

namespace dmcast::server::catalog::cache {

EntryWriter::EntryWriter(int fd, const std::filesystem::path& folder, std::size_t payload_size)
    : payloads_(fd, folder, prepare::BlockWriter::large_blocks,
                [this](protocol::ByteView block) { digest_.add(block); }),
      ending_(fd, folder, prepare::BlockWriter::small_blocks),
      index_(folder, prepare::BlockWriter::small_blocks),
      payload_size_(payload_size) {}

void EntryWriter::add(protocol::ByteView payload, Duration due, bool random_access) {
  payloads_.write(payload);
  index_.write(encode_record({due, random_access}));
  profile_.add(due);
  if (random_access) seek_points_.push_back(due);
}

void EntryWriter::finish(EntryDescription description) {
  payloads_.flush();
  Digest index_digest;
  ts::ByteString block(64 << 10);
  while (const std::size_t count = index_.read(block)) {
    index_digest.add(protocol::ByteView(block).first(count));
    ending_.write(protocol::ByteView(block).first(count));
  }
  description.info = {profile_.finish(payload_size_), digest_.hex(), std::move(seek_points_)};
  ending_.write(encode_ending(description, payloads_.size(), index_digest.hex()));
  ending_.flush();
}

}  // namespace dmcast::server::catalog::cache
