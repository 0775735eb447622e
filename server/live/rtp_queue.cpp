#include "server/live/rtp_queue.hpp"

#include <utility>

#include "common/protocol/rtcp.hpp"
#include "common/ts/bits.hpp"

namespace dmcast::server::live {
namespace {

/// A packet from further back is no latecomer (RFC 3550, appendix A.1).
constexpr int most_misorder = 100;

}  // namespace

bool RtpQueue::add(protocol::ByteView datagram, Duration now) {
  ts::BitReader reader(datagram);
  const std::uint32_t first = reader.bits(8);
  reader.skip(8);
  const std::uint32_t sequence = reader.bits(16);
  reader.skip(32);
  const std::uint32_t ssrc = reader.bits(32);
  reader.bytes(std::size_t{4} * (first & 0x0f));
  if ((first & 0x10) != 0) reader.bytes(std::size_t{4} * (reader.bits(32) & 0xffff));
  if (reader.overran() || first >> 6 != 2 || protocol::is_rtcp(datagram)) return false;
  protocol::ByteView payload = reader.bytes(datagram.size());
  if ((first & 0x20) != 0)
    payload = payload.first(payload.size() - std::min<std::size_t>(datagram.back(), payload.size()));

  const auto ahead = static_cast<std::int16_t>(sequence - expected_);
  const std::optional<std::uint32_t> former = std::exchange(sender_, ssrc);
  const bool anew = former != ssrc || ahead < -most_misorder;
  if (anew) {
    waiting_.clear();
    expected_ = sequence;
  }
  if (anew || ahead >= 0)
    waiting_.try_emplace(expected_ + (anew ? 0 : ahead), Waiting{{payload.begin(), payload.end()}, now});
  return anew && former;
}

std::optional<ts::ByteString> RtpQueue::next(Duration now) {
  if (waiting_.empty()) return std::nullopt;
  const auto first = waiting_.begin();
  if (first->first != expected_ && now - first->second.since < latency) return std::nullopt;
  expected_ = first->first + 1;
  return std::move(waiting_.extract(first).mapped().payload);
}

}  // namespace dmcast::server::live
