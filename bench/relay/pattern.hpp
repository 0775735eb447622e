#pragma once

#include <array>
#include <vector>

#include "stream/big_endian.hpp"
#include "stream/packet.hpp"

namespace dmcast::bench {

/// The stream that every contender sends: full payloads at an even rate, each of which a receiver can check.
class Pattern final : public stream::PacketSource {
 public:
  /// Payloads repeat after so many packets, and carry their place in that cycle.
  static constexpr std::uint32_t cycle = 8192;

  Pattern(BitRate rate, Duration length) : rate_(rate), packets_(number_at(length)), payloads_(cycle) {
    for (std::uint32_t index = 0; index < cycle; ++index) {
      Payload& payload = payloads_[index];
      for (std::size_t at = 0; at < payload.size(); ++at)
        payload[at] = static_cast<std::uint8_t>(at * 7 + index);
      for (std::size_t at = 0; at < payload.size(); at += stream::ts_packet_size)
        stream::store(&payload[at], null_ts_header);
      stream::store(&payload[4], index);
    }
  }

  static std::uint32_t index_in(stream::ByteView payload) {
    return stream::load<std::uint32_t>(&payload[4]) % cycle;
  }

  stream::PacketNumber packets() const { return packets_; }
  stream::ByteView payload(stream::PacketNumber number) const { return payloads_[number % cycle]; }
  Duration due(stream::PacketNumber number) const {
    return Duration(static_cast<std::int64_t>(number) * micro_bits / rate_.per_second);
  }

  std::size_t read(stream::PacketNumber first, std::span<stream::Packet> out) const override {
    std::size_t count = 0;
    for (auto number = first; count < out.size() && number < packets_; ++number)
      out[count++] = *at_or_after(number);
    return count;
  }
  std::optional<stream::Packet> at_or_after(stream::PacketNumber number) const override {
    if (number >= packets_) return std::nullopt;
    return stream::Packet{number, due(number), true, number + 1 == packets_, payload(number)};
  }
  std::optional<stream::Packet> at_or_after(Duration position) const override {
    return at_or_after(number_at(position));
  }

 private:
  using Payload = std::array<std::uint8_t, stream::max_payload_size>;
  static constexpr std::uint32_t null_ts_header = 0x471fff10;
  static constexpr std::int64_t micro_bits = std::int64_t{8'000'000} * stream::max_payload_size;

  stream::PacketNumber number_at(Duration position) const {
    return static_cast<stream::PacketNumber>((position.count() * rate_.per_second + micro_bits - 1) /
                                             micro_bits);
  }

  BitRate rate_;
  stream::PacketNumber packets_;
  std::vector<Payload> payloads_;
};

}  // namespace dmcast::bench
