#pragma once

#include "server/prepare/mp4/movie.hpp"

namespace dmcast::server::prepare::mp4 {

/// Walks the samples that the movie's header lists for a track. The file and the track must outlive it.
class SampleTable {
 public:
  SampleTable(FileView& file, const Track& track);

  std::optional<Sample> next();

  /// Whether all the samples that the header counts have been given.
  bool finished() const { return passed_ >= count_; }
  /// The decode time that follows the samples given.
  MediaTime clock() const { return clock_; }

 private:
  /// A table whose rows each give a value to a number of samples.
  struct Runs {
    Fields rows;
    std::uint64_t left = 0;
    std::int64_t value = 0;

    /// The next sample's value. The last row's holds for any samples beyond the table.
    std::int64_t current();
    void pass(std::uint64_t samples) { left -= std::min(left, samples); }
  };

  SampleTable(FileView& file, const Track& track, const Box& tables);
  bool enter_chunk();
  bool is_sync();

  const Track* track_;
  std::uint64_t count_ = 0;
  std::uint64_t passed_ = 0;
  MediaTime clock_ = 0;

  Runs lengths_;
  Runs delays_;  ///< From decode time to presentation time.
  Fields syncs_;
  bool all_sync_;

  Fields sizes_;
  std::size_t size_width_ = 4;
  std::uint64_t common_size_ = 0;

  std::size_t offset_width_;
  Fields chunk_offsets_;
  Fields chunk_groups_;
  std::uint64_t chunk_ = 0;
  std::uint64_t per_chunk_ = 0;
  std::uint64_t left_in_chunk_ = 0;
  std::uint64_t offset_ = 0;
  std::size_t entry_ = 0;
};

}  // namespace dmcast::server::prepare::mp4
