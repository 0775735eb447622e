#pragma once

#include <exception>
#include <functional>

#include "server/prepare/demux/libav.hpp"

namespace dmcast::server::prepare::demux {

/// Called on a reader's own thread, at least ten times a second while it waits. It throws to end the wait.
using OnWait = std::function<void()>;
/// Waits for a source's next bytes, which stay valid until the next call. None mean the end.
using NextBytes = std::function<protocol::ByteView()>;

/// Runs our code from within FFmpeg's, which no exception may cross.
class Callbacks {
 public:
  explicit Callbacks(OnWait on_wait) : on_wait_(std::move(on_wait)) { take_over_log(); }
  Callbacks(const Callbacks&) = delete;
  Callbacks& operator=(const Callbacks&) = delete;

  AVIOInterruptCB interrupt();
  /// False if this or an earlier action has thrown.
  bool run(const std::function<void()>& action) noexcept;
  /// Throws what was thrown, if anything was.
  void rethrow() const;
  /// From now on, calls nothing, and leaves FFmpeg a moment to say goodbye to a server.
  void close() { closed_at_ = monotonic_now(); }

 private:
  OnWait on_wait_;
  std::exception_ptr thrown_;
  std::optional<Duration> closed_at_;
};

/// The bytes of a file or a URL, or those that a function gives, in the form that FFmpeg reads.
class ByteStream {
 public:
  /// Throws Failure with the cause, which leaves out the URL.
  ByteStream(const std::string& url, const Dictionary::Values& options, OnWait on_wait);
  explicit ByteStream(NextBytes next);
  ByteStream(const ByteStream&) = delete;
  ByteStream& operator=(const ByteStream&) = delete;
  ~ByteStream();

  /// As NextBytes. Throws Failure if the connection breaks.
  protocol::ByteView next();
  /// One of the protocol's options as it now stands, such as HTTP's "location".
  std::string option(const char* name) const;

  AVIOContext* get() const { return context_; }
  void rethrow() const { callbacks_.rethrow(); }

 private:
  int fill(std::span<std::uint8_t> out);

  Callbacks callbacks_;
  NextBytes next_;
  protocol::ByteView unread_;
  std::vector<std::uint8_t> buffer_;
  AVIOContext* context_ = nullptr;
};

/// The error for a URL that cannot be opened.
[[noreturn]] void throw_open_error(int error);

}  // namespace dmcast::server::prepare::demux
