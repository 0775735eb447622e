#pragma once

#include <atomic>
#include <functional>

#include "common/base/units.hpp"
#include "config/live_url.hpp"
#include "server/ts/frame.hpp"

namespace dmcast::server::live {

/// Takes SRT from one caller at a time, and lets a new caller take over as soon as the last falls silent.
/// It stands in for srtsrc, which spends five seconds on noticing a dead caller, and meanwhile turns away the
/// encoder that has restarted.
class SrtListener {
 public:
  struct Listener {
    std::function<void()> on_new_caller;
    std::function<void(protocol::ByteView)> on_data;
  };

  /// Throws BadInput for an option that SRT refuses, and Failure if it cannot listen.
  SrtListener(const config::LiveUrl& url, Listener listener);

  /// Waits up to `patience` for something to arrive, and passes on what has.
  void receive(Duration patience);

  /// Whether, since the last data, a caller has got no further than the handshake. Any thread may ask.
  bool turned_one_away() const;

 private:
  /// One of libsrt's handles, and the call that lets it go.
  class Handle {
   public:
    Handle() = default;
    Handle(int id, int (*release)(int)) : id_(id), release_(release) {}
    Handle(Handle&& other) noexcept { *this = std::move(other); }
    Handle& operator=(Handle&& other) noexcept;
    ~Handle();

    int get() const { return id_; }
    explicit operator bool() const { return id_ >= 0; }

   private:
    int id_ = -1;
    int (*release_)(int) = nullptr;
  };

  void watch(const Handle& socket) const;
  void read_caller();
  void consider_successor();

  Listener listener_;
  std::atomic<Duration> knocked_at_ = forever;
  Handle library_;
  Handle poller_;
  Handle socket_;
  Handle caller_;
  Duration latency_{};    ///< As agreed with the caller. Its data comes out this much after it came in.
  Duration yields_at_{};  ///< Unless more comes from it.
  Handle successor_;
  Duration successor_leaves_at_{};
};

}  // namespace dmcast::server::live
