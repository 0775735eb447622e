#include "common/protocol/rtcp.hpp"

#include "common/protocol/big_endian.hpp"

namespace dmcast::protocol {
namespace {

enum class RtcpType : std::uint8_t {
  sender_report = 200,
  description = 202,
  goodbye = 203,
  app = 204,
  feedback = 205
};

constexpr unsigned generic_nack = 1;
constexpr std::uint32_t echo_name = 0x444d4345;  // "DMCE"
constexpr std::size_t echo_size = 20;
constexpr std::size_t nack_entries_offset = 12;

/// Appends one RTCP packet. `count` is the header's five-bit field, whose meaning depends on the type.
void append(RtcpPacket& out, RtcpType type, unsigned count, const std::vector<std::uint32_t>& words) {
  const std::size_t at = out.size();
  out.resize(at + 4 + 4 * words.size());
  out[at] = static_cast<std::uint8_t>(0x80 | count);
  out[at + 1] = static_cast<std::uint8_t>(type);
  store(&out[at + 2], static_cast<std::uint16_t>(words.size()));
  for (std::size_t i = 0; i < words.size(); ++i) store(&out[at + 4 + 4 * i], words[i]);
}

Nack parse_nack(ByteView datagram) {
  Nack nack{load<std::uint32_t>(&datagram[8])};
  for (std::size_t at = nack_entries_offset; at < datagram.size(); at += 4) {
    const auto first = load<std::uint16_t>(&datagram[at]);
    const unsigned following = load<std::uint16_t>(&datagram[at + 2]);
    nack.sequences.push_back(first);
    for (unsigned bit = 0; bit < 16; ++bit) {
      if ((following >> bit & 1) != 0) nack.sequences.push_back(static_cast<std::uint16_t>(first + 1 + bit));
    }
  }
  return nack;
}

}  // namespace

RtcpPacket encode(const Nack& nack) {
  std::vector<std::uint32_t> words{nack.stream, nack.stream};
  for (const std::uint16_t sequence : nack.sequences) {
    // An entry is a sequence number and a bit for each of the 16 that follow it.
    const auto bit = static_cast<std::uint16_t>(sequence - (words.back() >> 16) - 1);
    if (words.size() > 2 && bit < 16) {
      words.back() |= 1U << bit;
    } else {
      words.push_back(std::uint32_t{sequence} << 16);
    }
  }
  RtcpPacket out;
  append(out, RtcpType::feedback, generic_nack, words);
  return out;
}

RtcpPacket encode(const Echo& echo) {
  const auto sent = static_cast<std::uint64_t>(echo.sent.count());
  RtcpPacket out;
  append(out, RtcpType::app, echo.reply ? 1 : 0,
         {echo.stream, echo_name, static_cast<std::uint32_t>(sent >> 32), static_cast<std::uint32_t>(sent)});
  return out;
}

RtcpPacket encode(const SenderReport& report) {
  constexpr std::chrono::seconds ntp_epoch_before_unix{2'208'988'800};
  const Duration time = report.time.time_since_epoch();
  const auto seconds = static_cast<std::uint32_t>((time + ntp_epoch_before_unix) / 1s);
  const auto fraction = static_cast<std::uint32_t>(((time % 1s).count() << 32) / 1'000'000);
  RtcpPacket out;
  append(out, RtcpType::sender_report, 0,
         {report.ssrc, seconds, fraction, rtp_timestamp(time), report.packets, report.payload_bytes});
  append(out, RtcpType::description, 1, {report.ssrc, 0x0106646d, 0x63617374, 0});  // CNAME "dmcast"
  if (report.goodbye) append(out, RtcpType::goodbye, 1, {report.ssrc});
  return out;
}

bool is_rtcp(ByteView datagram) {
  return datagram.size() >= 8 && datagram[0] >> 6 == 2 && datagram[1] >= 192 && datagram[1] <= 223;
}

std::optional<Feedback> parse_feedback(ByteView datagram) {
  if (!is_rtcp(datagram) || datagram.size() != 4 + 4 * std::size_t{load<std::uint16_t>(&datagram[2])}) {
    return std::nullopt;
  }
  const auto type = static_cast<RtcpType>(datagram[1]);
  const unsigned count = datagram[0] & 0x3fU;
  if (type == RtcpType::feedback && count == generic_nack && datagram.size() > nack_entries_offset &&
      datagram.size() <= nack_entries_offset + 4 * Nack::most) {
    return parse_nack(datagram);
  }
  if (type == RtcpType::app && count <= 1 && datagram.size() == echo_size &&
      load<std::uint32_t>(&datagram[8]) == echo_name) {
    const auto sent = load<std::uint64_t>(&datagram[12]);
    if (sent >= static_cast<std::uint64_t>(forever.count())) return std::nullopt;
    return Echo{load<std::uint32_t>(&datagram[4]), Duration(sent), count == 1};
  }
  return std::nullopt;
}

}  // namespace dmcast::protocol
