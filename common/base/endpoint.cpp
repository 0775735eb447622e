#include "common/base/endpoint.hpp"

#include <arpa/inet.h>
#include <netdb.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "common/base/error.hpp"
#include "common/base/text.hpp"

namespace dmcast {
namespace {

constexpr std::size_t v4_offset = 12;
constexpr IpAddress v4_any{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff}};

}  // namespace

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
  const std::string terminated(text);
  IpAddress ip = v4_any;
  if (::inet_pton(AF_INET, terminated.c_str(), &ip.bytes[v4_offset]) == 1) return ip;
  if (::inet_pton(AF_INET6, terminated.c_str(), ip.bytes.data()) == 1) return ip;
  return std::nullopt;
}

IpAddress IpAddress::loopback() {
  return {{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 127, 0, 0, 1}};
}

bool IpAddress::is_v4() const {
  return std::memcmp(bytes.data(), v4_any.bytes.data(), v4_offset) == 0;
}

bool IpAddress::is_any() const {
  return *this == any();
}

bool IpAddress::is_loopback() const {
  return is_v4() ? bytes[v4_offset] == 127 : std::memcmp(bytes.data(), &in6addr_loopback, 16) == 0;
}

bool IpAddress::is_multicast() const {
  return is_v4() ? bytes[v4_offset] >> 4 == 0xe : bytes[0] == 0xff;
}

IpAddress IpAddress::any() const {
  return is_v4() ? v4_any : IpAddress{};
}

Endpoint Endpoint::parse(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  std::string_view host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  const auto ip = IpAddress::parse(host);
  const auto port = parse_number<std::uint16_t>(text.substr(colon + 1));
  if (!ip || !port) throw BadInput("\"{}\" is not an IP address and a port", text);
  return {*ip, *port};
}

Endpoint Endpoint::resolve(const std::string& host, std::uint16_t port) {
  if (const auto ip = IpAddress::parse(host)) return {*ip, port};
  const addrinfo hints{.ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (const int error = ::getaddrinfo(host.c_str(), nullptr, &hints, &found); error != 0) {
    throw BadInput("cannot find the host \"{}\": {}", host, ::gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, ::freeaddrinfo);
  // Both ends of a link must pick the same address of a name that has two, so IPv4 always wins.
  const addrinfo* chosen = found;
  while (chosen != nullptr && chosen->ai_family != AF_INET) chosen = chosen->ai_next;
  if (chosen == nullptr) chosen = found;
  SocketAddress address;
  std::memcpy(address.data(), chosen->ai_addr, std::min(address.size, chosen->ai_addrlen));
  return {address.endpoint().ip, port};
}

std::string to_string(const IpAddress& ip) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  return ::inet_ntop(family_of(ip), &ip.bytes[ip.is_v4() ? v4_offset : 0], text.data(), text.size());
}

std::string to_string(const Endpoint& endpoint) {
  const std::string ip = to_string(endpoint.ip);
  return fmt::format("{}:{}", endpoint.ip.is_v4() ? ip : "[" + ip + "]", endpoint.port);
}

SocketAddress::SocketAddress(const Endpoint& endpoint, int family) {
  static_assert(sizeof storage_ == sizeof(sockaddr_in6));
  if (family == AF_INET && endpoint.ip.is_v4()) {
    sockaddr_in v4{.sin_family = AF_INET, .sin_port = htons(endpoint.port)};
    std::memcpy(&v4.sin_addr, &endpoint.ip.bytes[v4_offset], sizeof v4.sin_addr);
    std::memcpy(storage_.data(), &v4, size = sizeof v4);
  } else {
    sockaddr_in6 v6{
        .sin6_family = AF_INET6, .sin6_port = htons(endpoint.port), .sin6_scope_id = endpoint.ip.scope};
    std::memcpy(&v6.sin6_addr, endpoint.ip.bytes.data(), sizeof v6.sin6_addr);
    std::memcpy(storage_.data(), &v6, size = sizeof v6);
  }
}

Endpoint SocketAddress::local(int socket) {
  SocketAddress address;
  if (::getsockname(socket, address.data(), &address.size) != 0) {
    throw Failure("cannot learn a socket's address: {}", errno_text());
  }
  return address.endpoint();
}

Endpoint SocketAddress::endpoint() const {
  sockaddr_in6 v6{};
  std::memcpy(&v6, storage_.data(), sizeof v6);
  Endpoint result{v4_any, ntohs(v6.sin6_port)};  // both families keep the port in the same place
  if (v6.sin6_family == AF_INET6) {
    std::memcpy(result.ip.bytes.data(), &v6.sin6_addr, sizeof v6.sin6_addr);
    result.ip.scope = v6.sin6_scope_id;
  } else {
    sockaddr_in v4{};
    std::memcpy(&v4, storage_.data(), sizeof v4);
    std::memcpy(&result.ip.bytes[v4_offset], &v4.sin_addr, sizeof v4.sin_addr);
  }
  return result;
}

IpNetwork::IpNetwork(std::string_view text) {
  const auto [address, length] = split_once(text, '/');
  const auto ip = IpAddress::parse(address);
  const unsigned most = address.find(':') == std::string_view::npos ? 32 : 128;
  const auto prefix = address.size() == text.size() ? most : parse_number<unsigned>(length);
  if (!ip || !prefix || *prefix > most) throw BadInput("\"{}\" is not a network like 192.0.2.0/24", text);
  base_ = *ip;
  prefix_ = 128 - most + *prefix;
}

bool IpNetwork::contains(const IpAddress& ip) const {
  for (unsigned bit = 0; bit < prefix_; ++bit) {
    if (((ip.bytes[bit / 8] ^ base_.bytes[bit / 8]) & (0x80 >> bit % 8)) != 0) return false;
  }
  return true;
}

}  // namespace dmcast
