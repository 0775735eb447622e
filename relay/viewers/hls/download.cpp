#include "relay/viewers/hls/download.hpp"

#include <algorithm>

#include "relay/viewers/gathered_write.hpp"

namespace dmcast::relay::viewers::hls {
namespace {

constexpr std::size_t packets_in_a_write = GatheredWrite::most_payloads;
/// Players give up on a download that is silent for 5 s or more, so one that waits gets a null packet this
/// often.
constexpr Duration longest_silence = 2s;

}  // namespace

Download::Download(io::Loop& loop, std::shared_ptr<Viewer> viewer, Viewer::Track& track,
                   const Segment& segment, bool needs_lead, std::optional<ts::TrackFilter> filter)
    : viewer_(std::move(viewer)),
      supply_(viewer_->host().supply_of(viewer_->key())),
      track_(track),
      segment_(segment),
      filter_(std::move(filter)),
      needs_lead_(needs_lead),
      position_(segment_.begin),
      asked_at_(viewer_->host().now()),
      progress_at_(asked_at_),
      written_at_(progress_at_),
      timer_(loop, [this] { resume(*writer_); }) {}

void Download::resume(Writer& writer) {
  writer_ = &writer;
  timer_.cancel();
  while (writer.is_ready()) {
    const Step done = step();
    if (done == Step::ended) return writer.end(true);
    if (done != Step::wrote) return wait(done);
  }
}

Download::Step Download::step() {
  if (!viewer_->is_admitted()) return Step::starved;
  load_ahead();
  std::array<protocol::Packet, packets_in_a_write> buffer;
  const auto read = [&] {
    return std::span(buffer).first(next_ ? supply_->packets().read(*next_, buffer) : 0);
  };
  std::span packets = read();
  if (packets.empty() && find_place()) packets = read();
  if (packets.empty()) return Step::starved;

  // Packets that are due at the very time of the next keyframe, but come before it, are this segment's.
  const auto is_beyond = [&](const protocol::Packet& packet) {
    return segment_.end() < viewer_->length() &&
           (packet.due > segment_.end() || (packet.due == segment_.end() && packet.random_access));
  };
  const Duration allowed = allowed_until(packets.front());
  const auto stop = std::ranges::find_if(
      packets, [&](const protocol::Packet& packet) { return is_beyond(packet) || packet.due > allowed; });
  const std::span sent(packets.begin(), stop);
  if (!sent.empty()) {
    write(sent);
    next_ = sent.back().number + 1;
    viewer_->note_progress(track_, position_ = sent.back().due);
  }
  progress_at_ = viewer_->host().now();
  if (stop == packets.end()) return sent.back().last ? Step::ended : Step::wrote;
  return is_beyond(*stop) && allowed >= forever ? Step::ended : Step::held_back;
}

bool Download::find_place() {
  const protocol::PacketSource& packets = supply_->packets();
  auto found = next_ ? std::nullopt : keyframe_at(packets, segment_.begin);
  if (!found && viewer_->is_live()) {
    found = next_ ? packets.at_or_after(*next_) : packets.at_or_after(segment_.begin);
    if (found && !viewer_->has_lost_those_before(track_, *found)) found.reset();
  }
  if (found) next_ = found->number;
  return found.has_value();
}

Duration Download::allowed_until(const protocol::Packet& next) {
  if (!needs_lead_) return forever;
  // A player begins when it has its first segment, so that one ends only when the node has its lead.
  const Duration lead = viewer_->lead();
  const Duration held = viewer_->tail().held_until(next, segment_.begin + lead) - segment_.begin;
  // It will never have it if a live clip has a hole there.
  const bool in_vain = viewer_->is_live() && viewer_->host().now() > asked_at_ + lead + 2s;
  needs_lead_ = held < lead && viewer_->host().has_spare_memory() && !in_vain;
  return needs_lead_ ? segment_.begin + segment_.length * (held / 1ms) / (lead / 1ms) : forever;
}

void Download::load_ahead() {
  const protocol::SegmentNumber here = protocol::segment_at(position_);
  if (std::exchange(loaded_from_, here) == here) return;
  access::Host& host = viewer_->host();
  loaded_ = host.load(supply_, protocol::start_of(here),
                      protocol::start_of(here + (host.has_spare_memory() ? 4 : 2)));
}

void Download::write(std::span<const protocol::Packet> packets) {
  GatheredWrite write;
  ts::ByteString filtered;
  for (const protocol::Packet& packet : packets)
    filter_ ? filter_->add(packet.payload, filtered) : write.add(packet.payload);
  write.add(filtered);
  write.write_to(*writer_);
  if (write.size() > 0) written_at_ = viewer_->host().now();
}

void Download::wait(Step step) {
  const ClusterTime now = viewer_->host().now();
  const bool file_has_changed = viewer_->host().catalog().find_key(viewer_->key()) == nullptr;
  if (file_has_changed || viewer_->is_revoked()) return writer_->end(false);
  viewer_->note_progress(track_, position_);
  if (step == Step::starved) viewer_->note_starving(track_, now - progress_at_);
  if (now > written_at_ + longest_silence && writer_->is_ready()) {
    write_null_packet(*writer_);
    written_at_ = now;
  }
  // A disk answers sooner than the link.
  const bool on_disk = step == Step::starved && viewer_->is_admitted() && now < progress_at_ + 100ms &&
                       viewer_->tail().held_until(position_, position_ + 500ms) >= position_ + 500ms;
  timer_.after(on_disk ? 4ms : 50ms);
}

}  // namespace dmcast::relay::viewers::hls
