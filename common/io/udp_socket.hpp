#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "common/base/files.hpp"
#include "common/protocol/datagram.hpp"

namespace dmcast::io {

class SendLane;

/// How many datagrams the kernel would not send to one address, and its last reason.
struct Unsent {
  std::uint64_t datagrams = 0;
  int error = 0;
};

/// A UDP socket that sends and receives in bulk, with the kernel's offloads where they work.
class UdpSocket final : public protocol::DatagramSender {
 public:
  struct Options {
    bool offload = true;  ///< UDP_SEGMENT and UDP_GRO.
    std::size_t threads = 1;
    /// Asked of the kernel for each direction. The default is most of a second at 40 Mbit/s.
    Bytes buffer{4 << 20};
  };
  using OnDatagram = std::function<void(const Endpoint& from, protocol::ByteView datagram)>;

  /// Takes over a bound socket.
  UdpSocket(Descriptor socket, const Options& options);
  /// A socket only for sending, to addresses of either family, multicast too.
  static Descriptor unbound_socket();
  ~UdpSocket() override;

  int fd() const { return socket_.get(); }
  Endpoint local() const;

  void send(const Endpoint& to, std::span<const protocol::Datagram> burst) override;
  void send_now(const Endpoint& to, protocol::ByteView datagram) override;
  void flush() override;
  /// Has datagrams to `to` leave from this address of the machine. Without one, the kernel chooses.
  void set_source(const Endpoint& to, const std::optional<IpAddress>& from);

  /// Hands over a bounded number of the datagrams that are waiting, and returns whether there may be more.
  bool receive(const OnDatagram& on_datagram);

  /// Less than was asked for if net.core.rmem_max is lower.
  Bytes receive_buffer() const;
  /// Arrivals that the kernel dropped because that buffer was full.
  std::uint64_t kernel_drops() const;
  std::uint64_t send_failures() const;
  /// The failures since the last call, by address.
  std::map<Endpoint, Unsent> take_unsent();
  /// The cause of the latest failure to send, as an errno value.
  int last_send_error() const;
  /// Whether bursts to this address are left to the kernel to cut apart.
  bool segments(const Endpoint& to) const;

 private:
  struct Inbox;

  SendLane& lane_for(const Endpoint& to) const;

  Descriptor socket_;
  int family_ = AF_INET;
  std::vector<std::unique_ptr<SendLane>> lanes_;
  std::unique_ptr<Inbox> inbox_;
};

}  // namespace dmcast::io
