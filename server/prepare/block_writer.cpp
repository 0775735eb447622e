#include "server/prepare/block_writer.hpp"

#include <unistd.h>

#include "common/base/error.hpp"

namespace dmcast::server::prepare {

BlockWriter::BlockWriter(int fd, std::filesystem::path folder, std::size_t block_size,
                         std::function<void(protocol::ByteView)> on_block)
    : fd_(fd), folder_(std::move(folder)), block_size_(block_size), on_block_(std::move(on_block)) {}

void BlockWriter::write(protocol::ByteView bytes) {
  size_ += bytes.size();
  while (!bytes.empty()) {
    filling_.reserve(block_size_);
    const std::size_t count = std::min(bytes.size(), block_size_ - filling_.size());
    ts::append(filling_, bytes.first(count));
    bytes = bytes.subspan(count);
    if (filling_.size() == block_size_) hand_over();
  }
}

void BlockWriter::flush() {
  if (!filling_.empty()) hand_over();
  wait();
}

void BlockWriter::hand_over() {
  wait();
  std::swap(filling_, handed_over_);
  filling_.clear();
  if (on_block_) showing_ = std::async(std::launch::async, [this] { on_block_(handed_over_); });
  writing_ = std::async(std::launch::async, [this] { write_block(); });
}

void BlockWriter::wait() {
  if (showing_.valid()) showing_.get();
  if (writing_.valid()) writing_.get();
}

void BlockWriter::write_block() const {
  for (protocol::ByteView bytes = handed_over_; !bytes.empty();) {
    const ssize_t count = ::write(fd_, bytes.data(), bytes.size());
    if (count >= 0) {
      bytes = bytes.subspan(static_cast<std::size_t>(count));
    } else if (errno == ENOSPC || errno == EDQUOT) {
      throw Failure("the disk that holds {} is full; free some space, or choose another folder with --cache",
                    folder_.string());
    } else if (errno != EINTR) {
      throw Failure("cannot write in {}: {}", folder_.string(), errno_text());
    }
  }
}

}  // namespace dmcast::server::prepare
