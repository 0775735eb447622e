#pragma once

#include "client/receive/receiver.hpp"
#include "common/base/url.hpp"
#include "common/io/tcp_socket.hpp"
#include "common/io/udp_socket.hpp"

namespace dmcast::client::receive {

/// Asks a node for a stream over HTTP, and feeds a Receiver from UDP. It stops the loop when the stream is
/// over, and throws out of it if the node refuses.
class Collector {
 public:
  /// A node that is out of reach, at first or after a restart, is tried again for `patience`. `authority` is
  /// as for io::Tls::client().
  Collector(io::Loop& loop, const std::string& url, const std::string& authority, Duration patience,
            std::function<void(protocol::ByteView)> on_payload);

  Reception result() const { return receiver_.result(); }
  std::optional<WallTime> first_arrival() const { return first_arrival_; }
  /// Why the stream ended early; empty if it did not.
  const std::string& trouble() const { return trouble_; }

 private:
  bool is_booked() const { return url_.path.starts_with("/requests/"); }
  void dial();
  void receive_answer(std::string_view data);
  void take_line(std::string_view line);
  void hung_up(const std::string& why);
  void receive_datagrams();
  void advance();

  io::Loop& loop_;
  std::string url_text_;
  Url url_;
  Endpoint node_;
  std::optional<io::Tls> tls_;
  Duration patience_;
  io::UdpSocket socket_;
  Receiver receiver_;
  std::optional<io::TcpSocket> connection_;
  std::optional<io::ReadWatch> watch_;
  io::Timer timer_;
  ClusterTime wakes_at_ = never;
  io::Timer redial_;

  std::string answer_;
  unsigned status_ = 0;
  bool admitted_ = false;
  /// The stream was taken back before it began. The request may have been planned anew, as for a new file.
  bool withdrawn_ = false;
  bool ended_ = false;
  Duration give_up_at_;
  std::optional<WallTime> first_arrival_;
  std::string trouble_;
};

}  // namespace dmcast::client::receive
