#include "relay/viewers/hls/viewer.hpp"

#include <algorithm>

namespace dmcast::relay::viewers::hls {
namespace {

/// HLS has no goodbye. A player that is playing asks for a segment as often as one lasts, and this is added.
constexpr Duration idle_after = 12s;
/// For one that has read the playlist alone, as many do to see what a URL is.
constexpr Duration probe_over_after = 5s;
constexpr Duration retry_interval = 2s;
/// What is read ahead comes at least this often.
constexpr Duration read_ahead_patience = protocol::segment_length + 1s;
/// Covers the time that a request takes to the planner, and what a fetch brings before its turn.
constexpr Duration margin = 1s;

}  // namespace

Viewer::Viewer(const Services& services, const protocol::ClipEntry& clip, Duration delay)
    : services_(services),
      name_(clip.name),
      key_(clip.key),
      live_(clip.live),
      length_(clip.length),
      delay_(delay),
      idle_timer_(services.loop, [this] { check_idle(); }),
      active_at_(host().now()) {}

void Viewer::admit(const SegmentList& list, Duration position, OnAnswer on_answer) {
  longest_ = list.longest;
  needs_filter_ = list.sounds.size() > 1;
  on_answer_ = std::move(on_answer);
  move_lease(position, false);
}

void Viewer::leave() {
  counted_.reset();
  next_lease_.reset();
  lease_.reset();
  tail_.reset();
  on_answer_ = {};
  idle_timer_.cancel();
}

bool Viewer::has_file() const {
  const access::HeldFiles* files = host().held_files();
  return !needs_filter_ && files != nullptr && files->has_file(*tail_->supply());
}

void Viewer::check_idle() {
  const ClusterTime idle_at = active_at_ + (tracks_.empty() ? probe_over_after : idle_after + longest_);
  if (next_lease_) return idle_timer_.after(1s);
  host().now() < idle_at ? idle_timer_.after(idle_at - host().now()) : leave();
}

Duration Viewer::tail_length() const {
  // Players begin three target durations behind a live clip's last segment, and drift back from there.
  return live_ ? std::clamp<Duration>(6 * longest_, 20s, 1min)
               : lead() + std::min<Duration>(longest_, 12s) + margin;
}

void Viewer::move_lease(Duration position, bool exactly) {
  if (!is_awake()) {
    counted_.emplace(services_);
    tail_ = std::make_unique<Tail>(host(), host().supply_of(key_));
    idle_timer_.after(probe_over_after);
  }
  // What is at hand already need not be waited for, and gives the lease its lead over the player.
  const Duration held = exactly ? position : tail_->held_until(position, position + lead() + margin);
  const Duration from = held < length_ ? std::max(position, held - margin) : position;
  protocol::PlayRequest wanted{.clip = name_};
  if (!live_) {
    wanted.position = from;
    wanted.exact = true;
  } else if (exactly || !is_at_source() || position <= edge() - tail_length()) {
    // Others ask for no delay, so that they share a stream with all who watch live.
    wanted.delay = std::max<Duration>(host().now().time_since_epoch() - from + margin, 0s);
  }

  wanted_from_ = position;
  const auto answered = [this](std::optional<access::Refusal> refusal) {
    next_lease_.reset();
    refusal_ = std::move(refusal);
    retry_at_ = host().now() + retry_interval;
    active_at_ = host().now();
    if (const OnAnswer on_answer = std::exchange(on_answer_, {})) on_answer(refusal_);
  };
  next_lease_ = std::make_unique<access::ViewerLease>(
      services_.pending, wanted,
      access::ViewerLease::Handlers{[this, position, exactly, answered](const protocol::OutputSpec& output) {
                                      take_lease(output, position, exactly);
                                      answered(std::nullopt);
                                    },
                                    answered},
      lease_ ? lease_->request() : "");
}

void Viewer::take_lease(const protocol::OutputSpec& output, Duration position, bool exactly) {
  from_file_ = !exactly && has_file();
  course_ = output.course;
  position_ = course_.from;
  lease_ = std::move(next_lease_);
  ending_.reset();
  // The new tail takes its blocks before the old one lets go.
  auto tail = std::make_unique<Tail>(host(), tail_->supply());
  if (!from_file_) tail->cover(live_ ? position_ - tail_length() : position, position_);
  tail_ = std::move(tail);
  if (live_ && is_at_source())
    tail_->backfill(key_, tail_->held_until(position, position_), position_ + margin / 2);
  lease_->play(*this);
}

std::size_t Viewer::send(const engine::Burst& burst) {
  position_ = burst.packets.back().due;
  const store::BlockNumber block = burst.packets.back().number / protocol::packets_per_block;
  if (std::exchange(block_, block) != block) keep_tail();
  return burst.packets.size();
}

void Viewer::end(engine::Ending ending) {
  ending_ = ending;
  if (is_revoked()) leave();
}

void Viewer::keep_tail() {
  // A live clip's tail is also what lets the next viewer begin at once.
  Duration needed = live_ || tracks_.empty() ? 0s : forever;
  for (const auto& [name, track] : tracks_) {
    if (host().now() < track.active_at + idle_after) needed = std::min(needed, track.position);
  }
  tail_->cover(std::max(needed, position_ - tail_length()), position_);
}

bool Viewer::begin_download(Track& track, const SegmentList& list, std::uint64_t number) {
  longest_ = list.longest;
  needs_filter_ = list.sounds.size() > 1;
  const Duration position = list[number].begin;
  const bool goes_on = track.number && (number == *track.number || number == *track.number + 1);
  // Its picture and its sound are fetched apart, and may begin a segment or two from each other.
  const Duration slack = 2 * longest_;
  const bool lease_is_near =
      next_lease_ ? std::chrono::abs(position - wanted_from_) <= slack
                  : is_admitted() && position >= std::max(wanted_from_ - slack, position_ - tail_length()) &&
                        position <= std::max(position_, wanted_from_ + slack);
  track.number = number;
  note_progress(track, position);
  if (!is_awake() || (!goes_on && !lease_is_near)) move_lease(position, false);
  return !goes_on;
}

void Viewer::note_progress(Track& track, Duration position) {
  track.position = position;
  active_at_ = track.active_at = host().now();
}

void Viewer::note_starving(Track& track, Duration time) {
  note_progress(track, track.position);
  const ClusterTime now = host().now();
  if (next_lease_ || now < retry_at_) return;
  if (!is_admitted()) return move_lease(track.position, true);
  if (tail_->is_backfilling() && time < 10s) return;

  const bool passed = ending_ || from_file_ || position_ > track.position;
  const bool is_rearmost = std::ranges::none_of(tracks_, [&](const auto& other) {
    return now < other.second.active_at + read_ahead_patience &&
           other.second.position < track.position - margin;
  });
  const bool far_ahead =
      time > read_ahead_patience && track.position > now - course_.start + read_ahead_patience;
  if ((passed && time > margin) || (far_ahead && is_rearmost)) move_lease(track.position, true);
}

bool Viewer::has_lost_those_before(const Track& track, const protocol::Packet& packet) const {
  return live_ && packet.due <= position_ &&
         track.position >= std::max(course_.from, position_ - tail_length());
}

}  // namespace dmcast::relay::viewers::hls
