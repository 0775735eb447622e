#pragma once

#include "server/prepare/mp4/movie.hpp"

namespace dmcast::server::prepare::mp4 {

/// Walks a track's samples in the fragments of a movie. The file, movie and track must outlive it.
class Fragments {
 public:
  /// `clock` is the decode time that follows the samples listed in the movie's header.
  Fragments(FileView& file, const Movie& movie, const Track& track, MediaTime clock);

  std::optional<Sample> next();

  /// Whether samples were missing so far, or lie beyond what could be followed.
  bool damaged() const { return damaged_; }

 private:
  /// A `trun` box: samples that lie one after another.
  struct Run {
    Fields rows;
    SampleDefaults defaults;
    std::uint64_t flags = 0;
    std::uint64_t left = 0;
    std::uint64_t offset = 0;
    std::optional<std::uint64_t> first_flags;
    std::optional<MediaTime> start;

    /// The sample's times are counted from its own decode time.
    Sample take();
    std::uint64_t end_offset() const;
  };

  bool enter_fragment();
  bool has_same_format(const Box& later_movie) const;
  /// Notes the runs of a `traf` box if they are this track's. Returns where their data ends.
  std::uint64_t read_part(const Box& part, const Box& fragment, std::uint64_t data_so_far);

  FileView* file_;
  const Movie* movie_;
  const Track* track_;
  MediaTime clock_;
  MediaTime last_dts_ = -1;
  MediaTime shift_ = 0;  ///< Added to the fragments' stated times since they last started over.
  std::uint64_t next_box_;
  bool damaged_ = false;
  std::vector<Run> runs_;  ///< Those left in the present fragment, the next one last.
};

}  // namespace dmcast::server::prepare::mp4
