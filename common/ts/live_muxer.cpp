#include "common/ts/live_muxer.hpp"

namespace dmcast::ts {
namespace {

/// The PCR runs this far behind the leading track's decode times, which leaves room for sound that lags.
constexpr Duration live_lead = 400ms;
/// Other tracks move the PCR only when the leading one pauses.
constexpr Duration follower_lead = 1s;
/// Keeps times positive.
constexpr Duration live_origin = 1min;
constexpr std::size_t most_gathered = 1000;

}  // namespace

void LiveMuxer::add(const TrackFormat& format, Frame frame, Duration now) {
  Track& track = tracks_.try_emplace(frame.track, Track{format}).first->second;
  if (track.format != format) {
    track.format = format;
    track.place.reset();
    muxed_tracks_ = 0;
  }
  frame.pts += splicer_.offset_for(track.timeline, frame.pts) + live_origin;
  if (is_video(format.codec)) track.reorder.add(frame.pts);
  waiting_.push_back(std::move(frame));
  if (!first_at_) first_at_ = now;
  const Duration gathered =
      std::max(now - *first_at_, waiting_.back().pts - waiting_.front().pts - gathering);
  if (gathered < gathering && !muxer_ && waiting_.size() < most_gathered) return;
  for (Frame& next : waiting_) write(std::move(next));
  waiting_.clear();
}

void LiveMuxer::write(Frame frame) {
  Track& track = tracks_.at(frame.track);
  frame.dts = track.clock.next(frame.pts, track.reorder.depth());
  frame.pts = std::max(frame.pts, frame.dts);
  if (muxed_tracks_ != tracks_.size() && may_begin_with(frame)) begin_program();
  if (!track.place || !muxer_) return;
  frame.track = *track.place;
  time_ = std::max(time_, frame.dts - (frame.track == 0 ? live_lead : follower_lead));
  muxer_->write(frame, {time_, time_});
}

bool LiveMuxer::may_begin_with(const Frame& frame) const {
  const auto leader =
      std::ranges::min_element(tracks_, {}, [](const auto& entry) { return entry.second.format.place(); });
  return frame.keyframe && frame.track == leader->first;
}

void LiveMuxer::begin_program() {
  std::vector<TrackFormat> formats;
  for (const Precedence place : precedences) {
    for (auto& [number, track] : tracks_) {
      if (track.format.place() != place || formats.size() == max_tracks) continue;
      track.place = formats.size();
      formats.push_back(track.format);
    }
  }
  muxed_tracks_ = tracks_.size();
  on_new_program_();
  muxer_.emplace(std::move(formats), ts_packet_size,
                 [this](ByteView packet, Duration, bool) { on_packet_(packet); });
}

}  // namespace dmcast::ts
