#include "server/prepare/mp4/sample_cursor.hpp"

#include <utility>

namespace dmcast::server::prepare::mp4 {
namespace {

/// An uncompressed 8K picture is smaller.
constexpr std::uint64_t largest_sample = 256 << 20;

bool follows_on(const Sample& sample, const Sample& next) {
  return next.entry == sample.entry && next.offset == sample.offset + sample.size &&
         next.pts == sample.pts + sample.length;
}

}  // namespace

SampleCursor::SampleCursor(FileView& file, const Movie& movie, const Track& track)
    : file_(&file), movie_(&movie), track_(&track), table_(file, track) {}

std::optional<Sample> SampleCursor::next() {
  std::optional<Sample> sample = ahead_ ? std::exchange(ahead_, std::nullopt) : next_stored();
  if (!sample) return sample;
  sample->sync |= track_->kind != Track::Kind::video;
  while (track_->entries[sample->entry].pcm && sample->size < pcm_stretch / 2) {
    ahead_ = next_stored();
    if (!ahead_ || !follows_on(*sample, *ahead_)) break;
    sample->size += ahead_->size;
    sample->length += ahead_->length;
    ahead_.reset();
  }
  return sample;
}

std::optional<Sample> SampleCursor::next_stored() {
  while (!ended_) {
    const std::optional<Sample> sample = next_listed();
    // No honest file lists more samples than it has bytes.
    ended_ = !sample || ++listed_ > file_->size();
    if (ended_ || sample->size == 0) continue;
    ended_ = sample->size > std::min(largest_sample, file_->size()) ||
             sample->offset > file_->size() - sample->size;
    if (!ended_) return sample;
  }
  return std::nullopt;
}

std::optional<Sample> SampleCursor::next_listed() {
  if (!fragments_) {
    if (auto sample = table_.next()) return sample;
    fragments_.emplace(*file_, *movie_, *track_, table_.clock());
  }
  std::optional<Sample> sample = fragments_->next();
  whole_ = !sample && table_.finished() && !fragments_->damaged();
  return sample;
}

double opening_frame_rate(FileView& file, const Movie& movie, const Track& track) {
  constexpr int most_pictures = 1000;
  SampleCursor cursor(file, movie, track);
  const Sample first = cursor.next().value_or(Sample{});
  MediaTime span = 0;
  int steps = 0;
  for (auto sample = cursor.next(); sample && steps < most_pictures; sample = cursor.next(), ++steps) {
    span = sample->dts - first.dts;
  }
  return span > 0 ? steps * static_cast<double>(track.timescale) / static_cast<double>(span) : 0;
}

}  // namespace dmcast::server::prepare::mp4
