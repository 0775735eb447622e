#pragma once

#include <array>
#include <vector>

#include "common/protocol/big_endian.hpp"
#include "common/protocol/clip_index.hpp"

namespace dmcast::bench {

/// The stream that every contender sends: full payloads at an even rate, each of which a receiver can check.
class Pattern final : public protocol::ClipFile {
 public:
  /// Payloads repeat after so many packets, and carry their place in that cycle.
  static constexpr std::uint32_t cycle = 8192;

  Pattern(BitRate rate, Duration length) : rate_(rate), packets_(number_at(length)), payloads_(cycle) {
    for (std::uint32_t index = 0; index < cycle; ++index) {
      Payload& payload = payloads_[index];
      for (std::size_t at = 0; at < payload.size(); ++at)
        payload[at] = static_cast<std::uint8_t>(at * 7 + index);
      for (std::size_t at = 0; at < payload.size(); at += protocol::ts_packet_size)
        protocol::store(&payload[at], null_ts_header);
      protocol::store(&payload[4], index);
    }
  }

  static std::uint32_t index_in(protocol::ByteView payload) {
    return protocol::load<std::uint32_t>(&payload[4]) % cycle;
  }

  protocol::PacketNumber packets() const { return packets_; }
  protocol::ByteView payload(protocol::PacketNumber number) const { return payloads_[number % cycle]; }
  Duration due(protocol::PacketNumber number) const {
    return Duration(static_cast<std::int64_t>(number) * micro_bits / rate_.per_second);
  }

  std::optional<protocol::ClipIndex> index() const override {
    protocol::ClipIndex index{.bytes = packets_ * protocol::max_payload_size};
    for (Duration position{}; number_at(position) < packets_; position += protocol::segment_length) {
      index.first_packets.push_back(number_at(position));
      index.seek_points.push_back(due(number_at(position)));
    }
    index.first_packets.push_back(packets_);
    return index;
  }
  std::size_t read(protocol::PacketNumber first, std::span<protocol::Packet> out) const override {
    std::size_t count = 0;
    for (auto number = first; count < out.size() && number < packets_; ++number)
      out[count++] = *at_or_after(number);
    return count;
  }
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber number) const override {
    if (number >= packets_) return std::nullopt;
    return protocol::Packet{number, due(number), true, number + 1 == packets_, payload(number)};
  }
  std::optional<protocol::Packet> at_or_after(Duration position) const override {
    return at_or_after(number_at(position));
  }

 private:
  using Payload = std::array<std::uint8_t, protocol::max_payload_size>;
  static constexpr std::uint32_t null_ts_header = 0x471fff10;
  static constexpr std::int64_t micro_bits = std::int64_t{8'000'000} * protocol::max_payload_size;

  protocol::PacketNumber number_at(Duration position) const {
    return static_cast<protocol::PacketNumber>((position.count() * rate_.per_second + micro_bits - 1) /
                                               micro_bits);
  }

  BitRate rate_;
  protocol::PacketNumber packets_;
  std::vector<Payload> payloads_;
};

}  // namespace dmcast::bench
