#pragma once

#include <sys/socket.h>

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace dmcast {

/// An IPv6 address, or an IPv4 address in its mapped form, so that both compare alike.
struct IpAddress {
  std::array<std::uint8_t, 16> bytes{};
  /// The interface of a link-local IPv6 address. It means nothing on another machine, so no text has it.
  std::uint32_t scope = 0;

  static std::optional<IpAddress> parse(std::string_view text);
  static IpAddress loopback();

  bool is_v4() const;
  bool is_any() const;
  bool is_loopback() const;
  bool is_multicast() const;
  /// The wildcard address of the same family.
  IpAddress any() const;

  auto operator<=>(const IpAddress&) const = default;
};

struct Endpoint {
  IpAddress ip;
  std::uint16_t port = 0;

  /// Reads what to_string wrote. Throws BadInput.
  static Endpoint parse(std::string_view text);
  /// Looks the host up, which may block. Throws BadInput if it is unknown.
  static Endpoint resolve(const std::string& host, std::uint16_t port);

  auto operator<=>(const Endpoint&) const = default;
};

std::string to_string(const IpAddress& ip);
/// "192.0.2.1:7410" or "[2001:db8::1]:7410".
std::string to_string(const Endpoint& endpoint);

/// An endpoint as the socket calls take and give it.
class SocketAddress {
 public:
  SocketAddress() = default;
  /// An IPv4 endpoint keeps its mapped form if `family` is AF_INET6.
  SocketAddress(const Endpoint& endpoint, int family);

  static Endpoint local(int socket);

  Endpoint endpoint() const;
  sockaddr* data() { return reinterpret_cast<sockaddr*>(storage_.data()); }
  const sockaddr* data() const { return reinterpret_cast<const sockaddr*>(storage_.data()); }

  socklen_t size = sizeof storage_;

 private:
  std::array<std::uint32_t, 7> storage_{};  // a sockaddr_in6, the larger of the two
};

inline int family_of(const IpAddress& ip) {
  return ip.is_v4() ? AF_INET : AF_INET6;
}

/// A range of addresses, such as 192.0.2.0/24.
class IpNetwork {
 public:
  /// A bare address is a network of one. Throws BadInput.
  explicit IpNetwork(std::string_view text);
  bool contains(const IpAddress& ip) const;

 private:
  IpAddress base_;
  unsigned prefix_ = 128;
};

}  // namespace dmcast
