#include "common/ts/muxer.hpp"

#include "common/ts/pes.hpp"

namespace dmcast::ts {
namespace {

/// A PCR is added this often where it costs no packet of its own.
constexpr Duration usual_pcr_gap = 30ms;
/// These two and the longest gap between PCRs add up to less than the 500 ms that ETSI TR 101 290 allows
/// between the arrivals of tables.
constexpr Duration table_gap = 250ms;
constexpr Duration longest_payload = 150ms;
constexpr Duration sdt_gap = 1500ms;
/// Sound can start at any frame, so it gets fewer of the padded starting places than it could have.
constexpr Duration audio_random_access_gap = 950ms;

}  // namespace

Muxer::Muxer(std::vector<TrackFormat> tracks, std::size_t payload_size, Output output)
    : tracks_(std::move(tracks)),
      payload_size_(payload_size),
      output_(std::move(output)),
      pat_(make_pat()),
      pmt_(make_pmt(tracks_)),
      counters_(tracks_.size()) {}

void Muxer::write(const Frame& frame, Slot slot) {
  const Codec codec = tracks_[frame.track].codec;
  const bool leads = frame.track == 0;
  const Duration gap = is_video(codec) ? min_random_access_gap : audio_random_access_gap;
  const bool random_access = leads && frame.keyframe && slot.from - last_random_access_ >= gap;

  keep_clock_until(slot.from);
  if (random_access) {
    pad();
    payload_random_access_ = true;
    last_random_access_ = slot.from;
    write_tables(slot.from);
  }

  make_pes(frame, codec, pes_);
  TsBytes packet;
  for (std::size_t at = 0; at < pes_.size();) {
    const Duration time =
        slot.from + (slot.to - slot.from) * static_cast<std::int64_t>(at) / std::ssize(pes_);
    keep_clock_until(time);
    if (at > 0 || !random_access) repeat_tables(time);
    TsHeader header{track_pid(frame.track), at == 0, counters_[frame.track]++};
    header.random_access = at == 0 && frame.keyframe;
    if (leads && (!last_pcr_ || (random_access && at == 0) || time - *last_pcr_ >= usual_pcr_gap)) {
      header.pcr = last_pcr_ = time;
    }
    at += write_ts_packet(header, ByteView(pes_).subspan(at), packet);
    emit(packet, time);
  }
  now_ = slot.to;
}

void Muxer::finish() {
  keep_clock_until(now_);
  write_pcr(now_);  // so that every packet lies between two PCRs
  if (!payload_.empty()) flush();
}

void Muxer::keep_clock_until(Duration time) {
  while (last_pcr_ && time - *last_pcr_ > max_pcr_gap) {
    const Duration next = *last_pcr_ + max_pcr_gap;
    write_pcr(next);
    repeat_tables(next);
  }
}

void Muxer::write_pcr(Duration time) {
  // A packet without a body repeats the counter of the one before.
  TsBytes packet;
  write_ts_packet({.pid = track_pid(0), .counter = static_cast<std::uint8_t>(counters_[0] - 1), .pcr = time},
                  {}, packet);
  last_pcr_ = time;
  emit(packet, time);
}

void Muxer::write_tables(Duration time) {
  for (const TsBytes& packet : section_packets(pat_, pat_pid, pat_counter_)) emit(packet, time);
  for (const TsBytes& packet : section_packets(pmt_, own_program.pmt_pid, pmt_counter_)) emit(packet, time);
  last_tables_ = time;
}

void Muxer::repeat_tables(Duration time) {
  if (time - last_tables_ >= table_gap) write_tables(time);
  if (time - last_sdt_ < sdt_gap) return;
  for (const TsBytes& packet : section_packets(sdt_, sdt_pid, sdt_counter_)) emit(packet, time);
  last_sdt_ = time;
}

void Muxer::pad() {
  if (payload_.empty()) return;
  while (payload_.size() < payload_size_) append(payload_, null_packet());
  flush();
}

void Muxer::emit(const TsBytes& packet, Duration time) {
  if (time - payload_due_ > longest_payload) pad();
  if (payload_.empty()) payload_due_ = time;
  append(payload_, packet);
  if (payload_.size() >= payload_size_) flush();
}

void Muxer::flush() {
  output_(payload_, payload_due_, payload_random_access_);
  payload_.clear();
  payload_random_access_ = false;
}

}  // namespace dmcast::ts
