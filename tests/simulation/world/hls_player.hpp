#pragma once

#include <map>

#include "common/io/tcp_socket.hpp"
#include "common/protocol/packet.hpp"
#include "tests/simulation/world/http_call.hpp"

namespace dmcast::test {

/// An HLS player as hls.js is one: it fetches whole segments in turn on one connection, begins once it has
/// the first, and stalls when it has no more. It checks every packet.
class HlsPlayer {
 public:
  struct Options {
    Duration asks_ahead = 5min;
    std::size_t variant = 0;  ///< Of the clip's payloads.
  };

  HlsPlayer(io::Loop& loop, const Endpoint& node, std::string target, const Options& options);

  /// Counts from the beginning of its playlist as that now is.
  void seek(Duration position);
  void set_paused(bool paused) { paused_ = paused; }
  /// Without a word.
  void vanish();

  std::optional<HttpAnswer> refusal;  ///< Of its first request.
  std::string playlist_path;
  std::string playlist;
  std::optional<Duration> startup;  ///< From its first request or latest seek.
  Duration stalled{};
  Duration played{};
  Duration buffered{};
  bool finished = false;
  std::uint64_t packets = 0;
  std::uint64_t breaks = 0;  ///< Packets that were not the next, but for the first after a seek.
  std::uint64_t errors = 0;
  std::uint64_t connections = 0;
  Duration longest_silence{};  ///< Within an answer.

 private:
  void tick();
  void get(const std::string& path, std::function<void(const HttpAnswer&)> on_answer);
  void receive(std::string_view data);
  void take_playlist(const HttpAnswer& answer);
  void take_segment(const HttpAnswer& answer);

  io::Loop& loop_;
  Endpoint node_;
  std::string target_;
  Options options_;
  io::Timer timer_;
  std::optional<io::TcpSocket> socket_;
  std::function<void(const HttpAnswer&)> on_answer_;
  std::string unread_;
  std::optional<HttpAnswer> answer_;
  ClusterTime asked_at_;
  ClusterTime heard_at_;
  ClusterTime reload_at_;
  ClusterTime retry_at_;
  bool paused_ = false;
  bool is_whole_ = false;  // the playlist has its end
  std::map<std::uint64_t, Duration> segments_;
  std::optional<std::uint64_t> next_segment_;
  std::optional<protocol::PacketNumber> next_packet_;
};

inline void PrintTo(const HlsPlayer& player, std::ostream* out) {
  *out << player.playlist_path;
}

}  // namespace dmcast::test
