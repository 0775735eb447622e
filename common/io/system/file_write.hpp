#pragma once

#include <string>
#include <utility>

#include "common/io/tcp_socket.hpp"

namespace dmcast::io {

/// A head and stretches of a file, on their way into a socket that does not block.
class FileWrite {
 public:
  FileWrite() = default;
  FileWrite(std::string head, FileRanges ranges) : head_(std::move(head)), file_(std::move(ranges)) {}

  std::size_t bytes_left() const { return head_.size() + file_.size(); }
  /// Returns the bytes of the file that were left.
  std::uint64_t drop_ranges() { return FileRanges{nullptr, std::exchange(file_.ranges, {})}.size(); }
  /// Returns the errno value that stopped it, or 0 if all is written.
  int write(int socket);

 private:
  int write_corked(int socket);

  std::string head_;
  FileRanges file_;
};

}  // namespace dmcast::io
