#include "server/live/remuxer.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::server::live {
namespace {

using prepare::demux::TrackKind;
using prepare::demux::TrackReport;

/// Parts that start further apart than this have no clock in common.
constexpr Duration furthest_apart = 1min;

}  // namespace

Remuxer::Remuxer(std::vector<Part> parts, Overrides& overrides, std::optional<int> program,
                 ts::LiveMuxer muxer)
    : overrides_(overrides), program_(program), muxer_(std::move(muxer)) {
  for (Part& part : parts) lanes_.push_back({std::move(part), lanes_.size()});
}

bool Remuxer::step() {
  if (lanes_.empty()) return false;
  const auto lane = std::ranges::min_element(lanes_, {}, &Lane::progress);
  try {
    if ((!lane->demuxer || !lane->demuxer->step()) && !open(*lane)) lanes_.erase(lane);
  } catch (const prepare::demux::Retry& retry) {
    if (!adopt(overrides_[lane->number], retry)) throw Failure("{}", retry.change.reason);
    throw StartAgain{};
  }
  return true;
}

bool Remuxer::open(Lane& lane) {
  lane.demuxer.reset();
  lane.input.reset();
  Opened opened = lane.part.open();
  if (!opened.input) return false;
  lane.input = std::move(opened.input);
  lane.opened_at = monotonic_now();
  lane.ids.clear();
  lane.demuxer = std::make_unique<prepare::demux::Demuxer>(
      *lane.input,
      prepare::demux::Demuxer::Options{.live = true,
                                       .overrides = overrides_[lane.number],
                                       .program = program_,
                                       .time_offset = opened.time_offset,
                                       .on_frame = [this, &lane](const TrackReport& track, ts::Frame frame) {
                                         take(lane, track, std::move(frame));
                                       }});
  for (const TrackReport& track : lane.demuxer->tracks()) {
    if (const auto note = note_on(track); note && !lane.latest) log::info("a live source's {}", note->text);
  }
  return true;
}

bool Remuxer::is_wanted(const Lane& lane, const TrackReport& track) {
  const Rendition& rendition = lane.part.rendition;
  return track.kind == TrackKind::audio ? rendition.gives_sound : rendition.gives_picture;
}

void Remuxer::take(Lane& lane, const TrackReport& track, ts::Frame frame) {
  if (!first_time_) first_time_ = frame.pts;
  if (!lane.latest)
    lane.progress = std::chrono::abs(frame.pts - *first_time_) < furthest_apart ? frame.pts : *first_time_;
  const Duration step = frame.pts - lane.latest.value_or(frame.pts);
  const bool jumped = std::chrono::abs(step) > ts::Splicer::max_pause || lane.ids.empty();
  if (!jumped) lane.progress += std::max<Duration>(step, 0s);
  if (jumped || step > 0s) lane.latest = frame.pts;

  // The ids outlast a change of the tracks' order, as at an advert.
  const auto [id, added] = lane.ids.try_emplace(track.number, 0);
  if (added && track.kind == TrackKind::audio) {
    const auto is_earlier = [&](const TrackReport& other) {
      return other.kind == track.kind && other.number < track.number;
    };
    id->second = 1 + 1000 * lane.number +
                 static_cast<std::size_t>(std::ranges::count_if(lane.demuxer->tracks(), is_earlier));
  }
  if (!is_wanted(lane, track)) return;
  ts::TrackFormat format = track.format;
  if (const auto& labels = lane.part.rendition.labels; labels && track.kind == TrackKind::audio) {
    if (!labels->language.empty()) format.language = labels->language;
    format.audio_type = std::max(format.audio_type, labels->audio_type);
    format.precedence = labels->precedence;
  }
  frame.track = id->second;
  muxer_.add(format, std::move(frame), lane.arrivals[track.number] = monotonic_now());
}

std::vector<std::string> Remuxer::lacks(Duration patience) const {
  std::vector<std::string> lacks;
  for (const Lane& lane : lanes_) {
    for (const TrackReport& track : lane.demuxer ? lane.demuxer->tracks() : std::vector<TrackReport>()) {
      if (track.kind > TrackKind::subtitles || !is_wanted(lane, track)) continue;
      const auto arrival = lane.arrivals.find(track.number);
      const Duration last =
          std::max(lane.opened_at, arrival != lane.arrivals.end() ? arrival->second : -forever);
      if (const auto note = note_on(track); note && !track.is_taken()) lacks.push_back(note->text);
      if (track.is_taken() && monotonic_now() - last >= patience)
        lacks.push_back(fmt::format("its {} is not arriving", name_of(track)));
    }
  }
  return lacks;
}

}  // namespace dmcast::server::live
