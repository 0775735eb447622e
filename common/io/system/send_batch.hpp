#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cstdint>
#include <map>

#include "common/io/system/own_sockets.hpp"
#include "common/io/udp_socket.hpp"

namespace dmcast::io {

/// Bursts on their way into one sendmmsg call. A burst of equal datagrams is one message, which the kernel
/// or the network card cuts apart (UDP_SEGMENT): that, not the batching, is where the speed comes from.
/// Each message is copied together first, which costs less than having the kernel gather its small pieces.
class SendBatch {
 public:
  SendBatch(int socket, int family, bool segment)
      : socket_(socket), family_(family), segment_(segment), own_sockets_(socket) {}

  bool has_room_for(std::span<const protocol::Datagram> burst) const;
  std::size_t size() const { return size_; }

  void add(const Endpoint& to, std::span<const protocol::Datagram> burst);

  /// Sends all. A message that fails is counted, and costs the others nothing.
  void send();

  void set_source(const Endpoint& to, const std::optional<IpAddress>& from);
  bool segments(const Endpoint& to) const;
  std::uint64_t failures() const { return failures_; }
  int last_error() const { return last_error_; }
  /// Since the last call, for at most a few dozen addresses.
  std::map<Endpoint, Unsent> take_unsent() { return std::exchange(unsent_, {}); }

 private:
  static constexpr std::size_t capacity = 128;
  /// So that they are still in the processor's cache when the kernel reads them.
  static constexpr std::size_t most_bytes = 256 << 10;
  static constexpr std::size_t most_unsent_addresses = 64;

  struct Message {
    SocketAddress to;
    std::size_t datagrams;
    std::size_t datagram_size;
    iovec content;
    alignas(cmsghdr)
        std::array<char, CMSG_SPACE(sizeof(in6_pktinfo)) + CMSG_SPACE(sizeof(std::uint16_t))> control;
  };

  void add_message(const Endpoint& to, std::span<const protocol::Datagram> run);
  /// Returns how many it has dealt with, which is 0 if the shared socket has to be tried again.
  std::size_t send_from(std::size_t first, bool& may_wait);
  void recover(int socket, std::size_t index, int error);

  int socket_;
  int family_;
  bool segment_;
  std::map<Endpoint, IpAddress> sources_;
  std::map<Endpoint, Duration> unsegmented_until_;
  OwnSockets own_sockets_;
  std::size_t size_ = 0;
  std::size_t bytes_used_ = 0;
  std::uint64_t failures_ = 0;
  int last_error_ = 0;
  std::map<Endpoint, Unsent> unsent_;
  std::array<mmsghdr, capacity> headers_;
  std::array<Message, capacity> messages_;
  std::array<std::uint8_t, most_bytes> bytes_;
};

}  // namespace dmcast::io
