#include "common/ts/live_cutter.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/base/copy_bytes.hpp"
#include "common/ts/pes.hpp"

namespace dmcast::ts {
namespace {

/// A picture's headers come together, so these limits are met only by a source that stalls or is broken.
constexpr Duration longest_hold = 250ms;
constexpr std::size_t most_held_packets = 256;
/// Keyframes closer than this get no tables of their own, or an all-intra source would be mostly tables.
constexpr Duration least_keyframe_gap = 100ms;
constexpr Duration sound_start_gap = 1s;
/// HLS has tables only once in a segment, and set-top boxes want them twice a second.
constexpr Duration longest_table_gap = 420ms;

}  // namespace

LiveCutter::LiveCutter(std::size_t payload_size, Output output)
    : payload_size_(payload_size), output_(std::move(output)) {}

void LiveCutter::add(ByteView bytes, Duration now) {
  tick(now);
  finder_.add(bytes, [this](ByteView packet) { take(packet); });
}

void LiveCutter::tick(Duration now) {
  now_ = now;
  if (!held_.empty() && now - held_since_ >= longest_hold) release_held(false);
  if (now - payload_since_ >= max_wait) flush();
}

void LiveCutter::restart() {
  await_keyframe();
  finder_ = PacketFinder();
  tableless_since_.reset();
}

void LiveCutter::restart(ProgramChoice choice) {
  restart();
  program_ = ProgramFollower(choice);
}

bool LiveCutter::lacks_tables(Duration patience) const {
  return tableless_since_ && now_ - *tableless_since_ >= patience && !program_.lacks_choice();
}

std::vector<std::string> LiveCutter::lacks(Duration patience) const {
  std::vector<std::string> lacks;
  if (program_.lacks_choice()) {
    std::string& text = lacks.emplace_back("it does not have that program, only");
    for (const ProgramEntry& entry : program_.programs()) text += fmt::format(" {}", entry.number);
  }
  const std::optional<ProgramMap>& map = program_.map();
  if (!map) return lacks;
  for (const ProgramMap::Stream& stream : map->streams) {
    if (!video_codec_of(stream.type) && !is_sound(stream)) continue;
    const auto found = arrivals_.find(stream.pid);
    const Arrival last = found != arrivals_.end() ? found->second : Arrival{};
    const bool missing = now_ - std::max(last.at, program_since_) >= patience;
    if (!missing && !last.scrambled) continue;
    lacks.push_back(fmt::format("its {} on PID {} is {}", is_sound(stream) ? "sound" : "picture", stream.pid,
                                missing ? "not arriving" : "encrypted"));
  }
  return lacks;
}

void LiveCutter::await_keyframe() {
  release_held(false);
  flush();
  flowing_ = false;
  for (auto& [pid, counter] : counters_) counter.joined = false;
}

void LiveCutter::take(ByteView bytes) {
  const TsPacket packet = parse_ts_packet(bytes);
  const bool own_table = packet.pid == pat_pid || (has_program() && packet.pid == program_.pmt_pid());
  if (const auto table = program_.add(packet); table != ProgramFollower::Table::none)
    return take_table(table);
  if (packet.unit_start) arrivals_[packet.pid] = {now_, packet.scrambled};
  if (packet.unit_start && !has_program() && !tableless_since_ && parse_pes_header(packet.body))
    tableless_since_ = now_;
  if (own_table || program_.is_unwanted(packet.pid)) return;

  TsBytes copy;
  copy_bytes(bytes, copy.data());
  retime(copy, packet);
  const bool leads = has_program() && packet.pid == leader_.pid;
  if (leads && packet.unit_start) release_held(false);
  if (held_.empty() && !(leads && packet.unit_start)) return pass(copy);

  if (held_.empty()) held_since_ = now_;
  held_.push_back(copy);
  if (leads) examine(parse_ts_packet(copy));
  if (held_.size() >= most_held_packets) release_held(false);
}

void LiveCutter::update(Table& table, const ByteString& original) {
  if (original == table.original) return;
  // A source that restarts with other tracks numbers its tables from the start again.
  const bool clash = !table.section.empty() && section_version(original) == section_version(table.section);
  table.original = table.section = original;
  if (clash) set_section_version(table.section, section_version(original) + 1);
  program_since_ = now_;
}

void LiveCutter::take_table(ProgramFollower::Table which) {
  const bool is_pat = which == ProgramFollower::Table::pat;
  if (has_program()) update(pat_, program_.pat());
  if (!has_program()) await_keyframe();
  if (const auto& map = program_.map(); map && !is_pat) {
    update(pmt_, program_.pmt());
    tableless_since_.reset();
    const ProgramMap::Stream& leader = program_.video() != nullptr ? *program_.video() : map->streams.front();
    if (leader.pid != leader_.pid || leader.type != leader_.type) {
      await_keyframe();
      leader_ = leader;
      scanner_.reset();
      if (const auto codec = video_codec_of(leader.type)) scanner_.emplace(*codec);
    }
  }
  if (flowing_) emit_table(is_pat ? pat_ : pmt_, is_pat ? pat_pid : program_.pmt_pid());
}

void LiveCutter::retime(TsBytes& bytes, const TsPacket& packet) {
  const std::optional<ProgramMap>& map = program_.map();
  if (!map) return;
  if (packet.pcr && packet.pid == map->pcr_pid) {
    if (clock_.add(*packet.pcr, now_)) await_keyframe();
    shift_pcr(bytes, clock_.shift());
  }
  if (packet.unit_start && !packet.scrambled && clock_.shift() != Ticks::zero() &&
      std::ranges::find(map->streams, packet.pid, &ProgramMap::Stream::pid) != map->streams.end()) {
    shift_pes(std::span(bytes).last(packet.body.size()), clock_.shift());
  }
}

void LiveCutter::examine(const TsPacket& packet) {
  const Duration since_start = flowing_ ? now_ - last_random_access_ : forever;
  if (!scanner_) return release_held(since_start >= sound_start_gap);
  if (packet.scrambled) return release_held(packet.random_access && packet.unit_start);

  append(held_pes_, packet.body);
  const auto header = parse_pes_header(held_pes_);
  if (!header) return;
  const ByteView front = ByteView(held_pes_).subspan(header->size);
  const bool whole = held_pes_.size() == header->packet_size;
  const std::optional<Picture> picture = scanner_->scan(front, whole);
  if (!picture) return;
  const ByteString parameters = picture->keyframe ? scanner_->parameters() : ByteString();
  const bool keyframe = !parameters.empty() && since_start >= least_keyframe_gap;
  if (keyframe && !picture->has_parameters)
    insert_parameters(header->size + picture->parameters_at, parameters);
  release_held(keyframe);
}

/// Writes the held part of the picture anew, longer, and moves the PID's later counters up to match.
void LiveCutter::insert_parameters(std::size_t at, const ByteString& parameters) {
  held_pes_.insert(held_pes_.begin() + static_cast<std::ptrdiff_t>(at), parameters.begin(), parameters.end());
  held_pes_[4] = held_pes_[5] = 0;  // the length, which video may leave open
  const TsHeader first = parse_ts_packet(held_.front());
  const std::uint8_t last_counter = parse_ts_packet(held_.back()).counter;
  std::erase_if(held_, [&](const TsBytes& bytes) { return parse_ts_packet(bytes).pid == leader_.pid; });

  std::vector<TsBytes> packets;
  TsHeader header = first;
  for (ByteView rest = held_pes_; !rest.empty();) {
    rest = rest.subspan(write_ts_packet(header, rest, packets.emplace_back()));
    header = {.pid = first.pid, .counter = static_cast<std::uint8_t>(header.counter + 1)};
  }
  held_.insert(held_.begin(), packets.begin(), packets.end());
  added_packets_ = header.counter - 1U - last_counter;
}

void LiveCutter::release_held(bool keyframe) {
  if (keyframe) begin_random_access();
  for (const TsBytes& bytes : held_) pass(bytes);
  counters_[leader_.pid].shift += std::exchange(added_packets_, 0);
  held_.clear();
  held_pes_.clear();
}

void LiveCutter::begin_random_access() {
  flush();
  flowing_ = true;
  last_random_access_ = now_;
  payload_random_access_ = true;
  emit_table(pat_, pat_pid);
  emit_table(pmt_, program_.pmt_pid());
}

void LiveCutter::pass(TsBytes bytes) {
  if (!flowing_) return;
  if (now_ - pat_.sent_at >= longest_table_gap) emit_table(pat_, pat_pid);
  if (now_ - pmt_.sent_at >= longest_table_gap) emit_table(pmt_, program_.pmt_pid());
  const TsPacket packet = parse_ts_packet(bytes);
  if (packet.pid == null_pid) return emit(bytes);
  Counter& counter = counters_[packet.pid];
  // A source that restarts sends its service tables before the PCR that gives the restart away.
  if (packet.pid < first_program_pid && packet.unit_start) counter.joined = false;
  if (!counter.joined) {
    if (!packet.unit_start && !packet.body.empty()) return;  // the rest of something that began earlier
    // A packet without a body repeats the counter of the one before.
    if (counter.last) counter.shift = *counter.last + (packet.body.empty() ? 0 : 1) - packet.counter;
    counter.joined = packet.unit_start;
  }
  counter.last = packet.counter + counter.shift;
  set_counter(bytes, packet.counter + counter.shift);
  emit(bytes);
}

void LiveCutter::emit_table(Table& table, Pid pid) {
  table.sent_at = now_;
  for (const TsBytes& bytes : section_packets(table.section, pid, table.counter)) emit(bytes);
}

void LiveCutter::emit(const TsBytes& bytes) {
  if (payload_.empty()) payload_since_ = now_;
  append(payload_, bytes);
  if (payload_.size() >= payload_size_) flush();
}

void LiveCutter::flush() {
  if (payload_.empty()) return;
  output_(payload_, std::exchange(payload_random_access_, false));
  payload_.clear();
}

}  // namespace dmcast::ts
