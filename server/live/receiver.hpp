#pragma once

#include <stop_token>

#include "common/ts/live_cutter.hpp"
#include "server/live/http.hpp"
#include "server/live/remuxer.hpp"
#include "server/live/transport.hpp"

namespace dmcast::server::live {

/// One attempt to read a live source, from connecting until it drops out, all on the calling thread.
class Receiver {
 public:
  /// What outlasts an attempt.
  struct Context {
    const config::LiveUrl url;
    ts::LiveCutter cutter;
    /// Told often what is wrong or missing, or an empty text while all of the stream flows.
    std::function<void(const std::string&)> on_state;
    Remuxer::Overrides overrides;
    bool lacks_tables = false;  ///< as the last attempt found, too late
  };

  Receiver(Context& context, std::stop_token stop) : context_(context), stop_(std::move(stop)) {}

  /// Returns if the source ends the stream. Otherwise it throws StartAgain, or an error with the cause.
  void run();
  bool has_flowed() const { return has_flowed_; }

 private:
  void read_transport(Transport&& transport);
  void read_session();
  void read_http();
  void read_hls(const HttpClient& client, const Selection& selection);
  /// Passes a transport stream on as it is, unless it turns out to have no tables.
  void pass(const prepare::demux::NextBytes& next);
  void remux(std::function<std::unique_ptr<prepare::demux::Input>()> open);
  void remux(std::vector<Remuxer::Part> parts);
  void feed(protocol::ByteView bytes);
  void throttle();
  /// Does what is due while the source is waited for. Throws once it is to be given up.
  void attend();
  std::optional<std::string> state(Duration now) const;

  Context& context_;
  std::stop_token stop_;
  const prepare::demux::OnWait on_wait_ = [this] { attend(); };
  /// A source that is silent for this long is given up.
  Duration patience_ = 8s;
  /// How far it may get ahead of real time, if it can send faster than it plays.
  std::optional<Duration> allowance_;
  std::optional<Duration> stream_began_;  ///< When the stream's time was 0, had it always come in real time.
  std::optional<Duration> arriving_since_;
  Duration last_data_ = monotonic_now();
  Duration next_report_{};
  bool has_flowed_ = false;
  std::vector<std::string> lacks_;
  std::function<std::string()> cause_of_silence_;
  const Remuxer* remuxer_ = nullptr;
};

}  // namespace dmcast::server::live
