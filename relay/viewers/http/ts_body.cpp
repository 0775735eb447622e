#include "relay/viewers/http/ts_body.hpp"

#include <algorithm>

#include "relay/viewers/gathered_write.hpp"

namespace dmcast::relay::viewers::http {
namespace {

/// A player gives up on a stream that is silent for longer, so one that has come early gets null packets.
constexpr Duration silence_allowed = 20s;
constexpr Duration filler_interval = 5s;

}  // namespace

TsBody::TsBody(const Services& services)
    : services_(services), filler_timer_(services.loop, [this] { send_filler(); }) {}

TsBody::TsBody(const Services& services, const ClipPart& part) : TsBody(services) {
  key_ = part.key;
  if (part.first_packet() > 0) first_packet_ = part.first_packet();
  skipped_ = part.bytes.first % part.index.payload_size;
  bytes_left_ = part.size();
}

void TsBody::admit(const protocol::OutputSpec& output, const OnAnswer& on_answer) {
  if (!key_.empty() && key_ != output.course.clip) {
    playback_->play(output, *this);
    playback_.reset();
    return on_answer({{access::Refusal::Kind::unavailable, "the clip has just changed", 1s}});
  }
  on_answer(std::nullopt);
  if (head_only) return playback_.reset();
  begins_ = output.course.start + output.course.from;
  if (!bytes_left_ && begins_ > services_.pending.host().now() + silence_allowed) filler_timer_.after(0s);
  playback_->play(output, *this, first_packet_);
}

void TsBody::resume(Writer& writer) {
  writer_ = &writer;
  if (ended_whole_) writer.end(*ended_whole_);
}

void TsBody::send_filler() {
  if (ended_whole_ || services_.pending.host().now() + filler_interval > begins_) return;
  if (is_reading()) write_null_packet(*writer_);
  filler_timer_.after(filler_interval);
}

std::size_t TsBody::send(const engine::Burst& burst) {
  if (ended_whole_) return burst.packets.size();
  if (!is_reading()) return 0;
  GatheredWrite write;
  for (const protocol::Packet& packet : burst.packets) {
    protocol::ByteView part =
        packet.payload.subspan(std::min(std::exchange(skipped_, 0), packet.payload.size()));
    if (bytes_left_) part = part.first(std::min<std::uint64_t>(part.size(), *bytes_left_ - write.size()));
    write.add(part);
  }
  write.write_to(*writer_);
  if (bytes_left_ && (*bytes_left_ -= write.size()) == 0) finish(true);
  return burst.packets.size();
}

void TsBody::end(engine::Ending ending) {
  finish(ending == engine::Ending::finished && !bytes_left_);
}

void TsBody::finish(bool whole) {
  if (ended_whole_) return;
  ended_whole_ = whole;
  if (writer_ != nullptr) writer_->end(whole);
}

}  // namespace dmcast::relay::viewers::http
