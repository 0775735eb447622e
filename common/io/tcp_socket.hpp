#pragma once

#include <sys/uio.h>

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/base/endpoint.hpp"
#include "common/base/files.hpp"
#include "common/io/loop.hpp"
#include "common/io/tls.hpp"
#include "common/io/worker.hpp"

namespace dmcast::io {

/// Stretches of an open file that are in the page cache, so that sending them waits for no disk.
struct FileRanges {
  struct Range {
    std::uint64_t offset = 0;
    std::uint64_t size = 0;
  };

  std::uint64_t size() const {
    std::uint64_t total = 0;
    for (const Range& range : ranges) total += range.size;
    return total;
  }

  /// Its owner leaves those bytes as they are while anyone has this, since the kernel sends from its pages.
  std::shared_ptr<const Descriptor> file;
  std::vector<Range> ranges;
};

/// A TCP connection, with or without TLS. Destroying it closes it at once.
class TcpSocket {
 public:
  enum class Stage { connecting, handshake, open };

  /// Never called from within a call to the connection.
  struct Handlers {
    std::function<void(std::string_view data)> on_data;
    /// The last call. `why` is empty if either end closed it in good order.
    std::function<void(Stage stage, const std::string& why)> on_close;
    /// If given, is called when the backlog has become empty.
    std::function<void()> on_drained;
  };

  /// Takes over an accepted socket.
  TcpSocket(Loop& loop, Descriptor socket, const std::optional<Tls>& tls, Handlers handlers);
  /// Dials. What is sent meanwhile waits until the connection is open.
  TcpSocket(Loop& loop, const std::string& host, std::uint16_t port, const std::optional<Tls>& tls,
            Handlers handlers);
  TcpSocket(TcpSocket&& other) noexcept = default;
  TcpSocket& operator=(TcpSocket&&) = delete;
  ~TcpSocket();

  void set_handlers(Handlers handlers);

  /// For an accepted socket that carries video over a long or lossy link: asks for BBR, and keeps little
  /// queued in the kernel. Returns whether it got BBR.
  bool tune_for_bulk();

  void send(std::string_view data);
  /// Writes straight from the pieces, and copies only what the socket has no room for. Takes nothing, and
  /// returns false, while anything is queued. With TLS it copies all.
  bool try_send(std::span<const iovec> pieces);
  /// Sends `head` and then the ranges, which are not copied. Only without TLS, and while nothing is queued.
  /// If there are `threads`, which must outlive the connection, they do the writing. SIGPIPE must be ignored.
  void send_file(std::string head, FileRanges ranges, Worker* threads);
  /// Drops what the kernel has not taken of those ranges, if it is waiting for room, and returns how many
  /// bytes that is. `on_drained` is still called when there is room.
  std::uint64_t take_back_file();
  /// Bytes queued here, which the kernel has not taken yet.
  std::size_t backlog() const;
  /// Whether the peer's machine has acknowledged all that was sent.
  bool is_delivered() const;

  /// Closes once all that is queued has been delivered.
  void finish();

  /// Once it is open.
  Endpoint local() const;
  Endpoint peer() const;
  /// The one that the peer has proved, if this end accepts pre-shared keys.
  const std::string& identity() const;

 private:
  class State;
  std::shared_ptr<State> state_;
};

}  // namespace dmcast::io
