#include <netinet/in.h>
#include <netinet/udp.h>

#include <cstring>
#include <thread>

#include "bench/relay/tools.hpp"
#include "common/base/copy_bytes.hpp"
#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "relay/node.hpp"

namespace dmcast::bench {

void serve_pattern(const std::shared_ptr<const Pattern>& pattern, const Words& words) {
  protocol::ProfileBuilder profile;
  protocol::ClipInfo info;
  for (protocol::PacketNumber number = 0; number < pattern->packets(); ++number) {
    profile.add(pattern->due(number));
    if (pattern->due(number) >= 1s * static_cast<int>(info.seek_points.size()))
      info.seek_points.push_back(pattern->due(number));
  }
  info.profile = profile.finish(protocol::max_payload_size);

  relay::Node server({.name = "origin", .planner = words.at(0), .secret_file = words.at(1)},
                     relay::Role::server);
  server.on_configuration = [&](const protocol::Configuration& configuration) {
    for (const protocol::ClipEntry& clip : configuration.clips) {
      if (!clip.key.empty()) continue;
      info.digest = sign("pattern", clip.name);  // so that each is stored apart
      server.provide(protocol::clip_key(clip.name, info.digest), pattern);
      server.report({clip.name, clip.source, info});
    }
  };
  server.run();
}

void send_bare(const Pattern& pattern, const Words& words) {
  constexpr int datagram_size = protocol::rtp_header_size + protocol::max_payload_size;
  const auto burst = static_cast<std::size_t>(std::stoul(words.at(0)));
  const Descriptor socket(::socket(AF_INET, SOCK_DGRAM, 0));
  if (burst > 1 &&
      ::setsockopt(socket.get(), SOL_UDP, UDP_SEGMENT, &datagram_size, sizeof datagram_size) != 0) {
    throw Failure("this kernel has no UDP_SEGMENT");
  }
  std::vector<std::uint8_t> bytes(burst * datagram_size);
  iovec piece{bytes.data(), bytes.size()};
  std::vector<SocketAddress> addresses;
  for (const std::string& port : std::span(words).subspan(1))
    addresses.emplace_back(Endpoint::parse("127.0.0.1:" + port), AF_INET);
  std::vector<mmsghdr> messages;
  messages.reserve(addresses.size());
  for (SocketAddress& address : addresses) messages.push_back({{address.data(), address.size, &piece, 1}});

  const auto start = std::chrono::steady_clock::now();
  for (protocol::PacketNumber first = 0; first + burst <= pattern.packets(); first += burst) {
    for (std::size_t i = 0; i < burst; ++i) {
      const auto header = protocol::rtp_header(1, static_cast<std::uint16_t>(first + i),
                                               protocol::rtp_timestamp(pattern.due(first + i)));
      copy_bytes(pattern.payload(first + i), copy_bytes(header, &bytes[i * datagram_size]));
    }
    std::this_thread::sleep_until(start + pattern.due(first));
    for (std::size_t done = 0; done < messages.size();) {
      const int sent =
          ::sendmmsg(socket.get(), &messages[done], static_cast<unsigned>(messages.size() - done), 0);
      if (sent < 0) throw Failure("cannot send: {}", errno_text());
      done += static_cast<std::size_t>(sent);
    }
  }
}

void write_files(const Pattern& pattern, const Words& words) {
  constexpr std::uint64_t ticks_per_microsecond = 27;
  std::string payloads;
  std::vector<std::uint8_t> times(8 * pattern.packets());
  for (protocol::PacketNumber number = 0; number < pattern.packets(); ++number) {
    payloads += as_text(pattern.payload(number));
    protocol::store(&times[8 * number],
                    static_cast<std::uint64_t>((pattern.due(number) + 1s).count()) * ticks_per_microsecond);
  }
  write_atomically(words.at(0) + ".ts", payloads);
  write_atomically(words.at(0) + ".aux", as_text(times));
}

}  // namespace dmcast::bench
