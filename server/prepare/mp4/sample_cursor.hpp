#pragma once

#include "server/prepare/mp4/fragments.hpp"
#include "server/prepare/mp4/sample_table.hpp"

namespace dmcast::server::prepare::mp4 {

/// A place among all of a track's samples, in decode order. A copy goes on from the same place.
/// The file, movie and track must outlive it.
class SampleCursor {
 public:
  SampleCursor(FileView& file, const Movie& movie, const Track& track);

  /// The next sample, which lies within the file and is not empty. PCM comes many samples at a time.
  std::optional<Sample> next();

  /// Whether the track ended at a fault, with samples missing.
  bool cut_short() const { return ended_ && !whole_; }

 private:
  std::optional<Sample> next_stored();
  std::optional<Sample> next_listed();

  FileView* file_;
  const Movie* movie_;
  const Track* track_;
  SampleTable table_;
  std::optional<Fragments> fragments_;
  std::optional<Sample> ahead_;
  std::uint64_t listed_ = 0;
  bool ended_ = false;
  bool whole_ = false;
};

/// Pictures a second, on average over the track's opening. Zero if it has just one.
double opening_frame_rate(FileView& file, const Movie& movie, const Track& track);

}  // namespace dmcast::server::prepare::mp4
