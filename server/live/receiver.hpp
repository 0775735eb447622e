#pragma once

#include <condition_variable>

#include "server/live/address.hpp"
#include "server/live/playlist_watch.hpp"
#include "server/live/srt_listener.hpp"
#include "server/prepare/demux/demuxer.hpp"
#include "server/ts/live_cutter.hpp"
#include "server/ts/live_muxer.hpp"

namespace dmcast::server::live {

/// One attempt to read a live source, from connecting until it drops out.
class Receiver {
 public:
  struct Status {
    std::string error;  ///< Empty while the stream flows, and for a moment after connecting.
    bool flowing = false;
    bool over = false;
  };

  /// Feeds `cutter` from GStreamer's threads, holding `cutter_mutex`.
  Receiver(const LiveAddress& address, const prepare::demux::TrackOverrides& overrides,
           ts::LiveCutter& cutter, std::mutex& cutter_mutex);
  ~Receiver();

  /// Waits up to `patience` for news. Throws Retry, BadInput or Failure, after which it is over.
  Status poll(Duration patience);

  prepare::demux::SourceReport report() const { return demuxer_.report(); }

 private:
  void open_source();
  void listen_for_srt();
  void screen_rtp(GstPad* pad);
  void restart();
  Status judge_silence(Duration silence);
  void take_transport_stream(GstPad* pad);
  std::string explain(const prepare::demux::Pipeline::Event& error);
  void feed(protocol::ByteView bytes);
  void throttle(std::unique_lock<std::mutex>& lock);

  const LiveAddress& address_;
  ts::LiveCutter& cutter_;
  std::mutex& mutex_;  ///< Also guards the members down to `closing_`.
  Duration began_ = monotonic_now();
  std::optional<Duration> first_data_;
  std::optional<Duration> last_data_;
  std::optional<Duration> stream_began_;  ///< When the stream's time was 0, had it always come in real time.
  bool has_transport_stream_ = false;
  bool closing_ = false;
  std::condition_variable closed_;

  std::optional<PlaylistWatch> playlist_watch_;  ///< Only during a silence.
  std::optional<SrtListener> srt_listener_;
  ts::LiveMuxer muxer_;
  prepare::demux::Pipeline pipeline_;
  prepare::demux::Demuxer demuxer_;
};

}  // namespace dmcast::server::live
