#pragma once

#include "server/prepare/mp4/sample_cursor.hpp"

namespace dmcast::server::prepare::mp4 {

/// The samples that a decoder needs to show each of a track's edits in turn. Among them are some that are
/// not shown: those from the keyframe before the edit, and later pictures that its last ones depend on.
class Playback {
 public:
  Playback(FileView& file, const Movie& movie, const Track& track);

  std::optional<Sample> next();

  /// The edit that the latest sample belongs to. Only while there is one.
  const Edit& edit() const { return track_.edits[edit_]; }
  /// Whether samples that an edit needed were missing.
  bool cut_short() const { return cut_short_; }

 private:
  void seek(MediaTime time);
  bool is_needed(const Sample& sample) const;

  const Track& track_;
  const SampleCursor beginning_;
  /// Where the present edit's samples began. Edits mostly run forwards, so the next is sought from there.
  SampleCursor keyframe_;
  MediaTime keyframe_time_ = 0;
  SampleCursor cursor_;
  std::size_t edit_ = 0;
  bool sought_ = false;
  bool cut_short_ = false;
};

}  // namespace dmcast::server::prepare::mp4
