#include "server/prepare/mp4/playback.hpp"

#include <utility>

namespace dmcast::server::prepare::mp4 {
namespace {

/// No picture is decoded more than this many after one that is shown later.
constexpr int deepest_reordering = 32;

}  // namespace

Playback::Playback(FileView& file, const Movie& movie, const Track& track)
    : track_(track), beginning_(file, movie, track), keyframe_(beginning_), cursor_(beginning_) {}

std::optional<Sample> Playback::next() {
  for (; edit_ < track_.edits.size(); ++edit_, sought_ = false) {
    // A frame of sound decodes rightly only after those before it.
    const MediaTime run_up = track_.kind == Track::Kind::sound ? track_.timescale / 10 : 0;
    if (!std::exchange(sought_, true)) seek(edit().from - run_up);
    const std::optional<Sample> sample = cursor_.next();
    if (sample && is_needed(*sample)) return sample;
    cut_short_ |= !sample && cursor_.cut_short();
  }
  return std::nullopt;
}

void Playback::seek(MediaTime time) {
  if (time < keyframe_time_) keyframe_ = beginning_;
  std::uint64_t to_pass = 0;
  SampleCursor scout = keyframe_;
  for (std::uint64_t seen = 0; const auto sample = scout.next(); ++seen) {
    if (sample->sync && sample->pts <= time) {
      to_pass = seen;
      keyframe_time_ = sample->pts;
    } else if (sample->dts > time) {
      break;
    }
  }
  for (; to_pass > 0; --to_pass) keyframe_.next();
  cursor_ = keyframe_;
}

bool Playback::is_needed(const Sample& sample) const {
  const std::optional<MediaTime> end = edit().to;
  if (!end || sample.pts < *end) return true;
  SampleCursor scout = cursor_;
  for (int seen = 0; seen < deepest_reordering; ++seen) {
    if (const auto later = scout.next(); later && later->pts < *end) return true;
  }
  return false;
}

}  // namespace dmcast::server::prepare::mp4
