#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "server/live/http.hpp"

namespace dmcast::server::live {

/// The segments of one HLS media playlist, fetched a little ahead by a thread of its own. They come in
/// periods: within one, each continues the one before.
class SegmentStream {
 public:
  SegmentStream(HttpClient client, std::string url, prepare::demux::OnWait on_wait);

  struct Period {
    bool is_transport_stream = false;
    /// Where it starts on the clock of the other renditions, if it is sound without a container.
    Duration time_offset{};
  };
  /// Waits for the next period. Nothing once the playlist has ended. Throws Failure if it cannot be followed.
  std::optional<Period> begin_period();
  /// The period's bytes, as NextBytes.
  protocol::ByteView next();
  /// Why the last attempt to fetch failed, if it did.
  std::string error();

 private:
  struct Piece {
    ts::ByteString bytes;
    std::optional<Period> begins;
  };

  /// Null at the end.
  Piece* await_piece();
  void follow(const std::stop_token& stop);
  void find_place(const MediaPlaylist& playlist);
  void fetch(const Segment& segment, const prepare::demux::OnWait& on_wait, const std::stop_token& stop);

  prepare::demux::OnWait on_wait_;
  ts::ByteString current_;

  // These belong to the thread.
  HttpClient client_;
  std::string url_;
  std::optional<std::uint64_t> next_number_;
  std::uint64_t last_end_ = 0;
  int changes_behind_ = 0;
  bool continues_ = false;
  std::optional<Resource> header_;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<Piece> pieces_;
  bool ended_ = false;
  std::string error_;
  std::jthread thread_;
};

}  // namespace dmcast::server::live
