#include "server/cache/entry_writer.hpp"

namespace dmcast::server {
namespace {

constexpr std::size_t handover_size = 1'000'000;

}  // namespace

EntryWriter::EntryWriter(int fd, const std::filesystem::path& folder, std::size_t payload_size)
    : file_(fd, folder), index_(folder), payload_size_(payload_size) {}

void EntryWriter::add(ByteView payload, Duration due, bool random_access) {
  append(filling_, payload);
  size_ += std::ssize(payload);
  if (filling_.size() >= handover_size) hand_over();
  index_.write(encode_record({due, random_access}));
  profile_.add(due);
  if (random_access) seek_points_.push_back(due);
}

void EntryWriter::finish(EntryDescription description) {
  hand_over();
  wait();
  const std::uint64_t payload_bytes = file_.size();
  Digest index_digest;
  ByteString block(64 << 10);
  while (const std::size_t count = index_.read(block)) {
    index_digest.add(ByteView(block).first(count));
    file_.write(ByteView(block).first(count));
  }
  description.info = {profile_.finish(payload_size_), digest_.hex(), std::move(seek_points_)};
  file_.write(encode_ending(description, payload_bytes, index_digest.hex()));
  file_.flush();
  size_ = static_cast<std::int64_t>(file_.size());
}

void EntryWriter::hand_over() {
  wait();
  std::swap(filling_, handed_over_);
  filling_.clear();
  writing_ = std::async(std::launch::async, [this] {
    digest_.add(handed_over_);
    file_.write(handed_over_);
  });
}

void EntryWriter::wait() {
  if (writing_.valid()) writing_.get();
}

}  // namespace dmcast::server
