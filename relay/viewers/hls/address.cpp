#include "relay/viewers/hls/address.hpp"

#include <fmt/core.h>

#include "common/base/crypto.hpp"
#include "common/base/text.hpp"

namespace dmcast::relay::viewers::hls {
namespace {

std::string signature_of(const Address& address, const std::string& secret) {
  return sign(secret, fmt::format("dmcast hls\n{}\n{}\n{}\n{}", address.viewer, address.expires.count(),
                                  address.delay.count(), address.key))
      .substr(0, 32);
}

}  // namespace

std::optional<Address> Address::parse(std::string_view path) {
  const std::vector<std::string_view> parts = split(path, '/');
  if (parts.size() < 6 || parts[1] != "hls") return std::nullopt;
  const std::vector<std::string_view> token = split(parts[2], '-');
  if (token.size() != 4) return std::nullopt;
  const auto expires = parse_number<std::int64_t>(token[1]);
  const auto delay = parse_number<std::uint32_t>(token[2]);
  if (!expires || !delay) return std::nullopt;
  const std::string_view track = parts[parts.size() - 2];
  return Address{std::string(token[0]),
                 std::chrono::seconds(*expires),
                 std::chrono::milliseconds(*delay),
                 std::string(parts[3].data(), track.data() - 1),
                 std::string(token[3]),
                 std::string(track),
                 std::string(parts.back())};
}

std::string Address::folder(const std::string& secret) const {
  return fmt::format("hls/{}-{}-{}-{}/{}/", viewer, expires.count(), delay.count(),
                     signature_of(*this, secret), percent_encode(key));
}

bool Address::is_signed_by(const std::string& secret) const {
  return same_secret(signature, signature_of(*this, secret));
}

bool Address::has_token_of(const Address& other) const {
  return !signature.empty() &&
         std::tie(viewer, expires, delay, key) ==
             std::tie(other.viewer, other.expires, other.delay, other.key) &&
         same_secret(signature, other.signature);
}

}  // namespace dmcast::relay::viewers::hls
