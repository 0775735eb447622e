#pragma once

#include <array>
#include <atomic>

#include "common/base/units.hpp"
#include "config/live_url.hpp"
#include "server/live/transport.hpp"

namespace dmcast::server::live {

/// Takes SRT, as a caller or a listener. A listener has one caller at a time, and lets a new one take over as
/// soon as the last falls silent, where libsrt would spend five seconds on noticing that.
class SrtSocket final : public Transport {
 public:
  /// Throws BadInput for an option that SRT refuses, and Failure if it cannot listen or call.
  SrtSocket(const config::LiveUrl& url, OnRestart on_restart);

  protocol::ByteView receive(Duration patience) override;
  std::string cause_of_silence() const override;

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
  void listen(const config::LiveUrl& url);
  void call(const config::LiveUrl& url);
  void check_call();
  void consider_successor();

  OnRestart on_restart_;
  std::string stream_id_;  ///< The one that a caller must give, if any.
  bool has_received_ = false;
  std::array<std::uint8_t, 1500> message_{};
  std::atomic<Duration> knocked_at_ = forever;

  Handle poller_;
  Handle listener_;
  Handle peer_;
  Duration latency_{};    ///< As agreed with the caller. Its data comes out this much after it came in.
  Duration yields_at_{};  ///< Unless more comes from it.
  Handle successor_;
  Duration successor_leaves_at_{};
};

}  // namespace dmcast::server::live
