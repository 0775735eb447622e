#include "common/io/system/file_write.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/sendfile.h>
#include <sys/socket.h>

#include <cerrno>

namespace dmcast::io {

int FileWrite::write(int socket) {
  // Corked, the kernel makes full segments, and does not try to send after every few pages.
  const auto cork = [socket](int on) { ::setsockopt(socket, IPPROTO_TCP, TCP_CORK, &on, sizeof on); };
  cork(1);
  const int error = write_corked(socket);
  cork(0);
  return error;
}

int FileWrite::write_corked(int socket) {
  while (!head_.empty()) {
    const ssize_t sent = ::send(socket, head_.data(), head_.size(), MSG_NOSIGNAL);
    if (sent < 0) return errno;
    head_.erase(0, static_cast<std::size_t>(sent));
  }
  for (FileRanges::Range& range : file_.ranges) {
    while (range.size > 0) {
      auto offset = static_cast<off_t>(range.offset);
      const ssize_t sent = ::sendfile(socket, file_.file->get(), &offset, range.size);
      if (sent <= 0) return sent < 0 ? errno : EIO;
      range = {static_cast<std::uint64_t>(offset), range.size - static_cast<std::uint64_t>(sent)};
    }
  }
  return 0;
}

}  // namespace dmcast::io
