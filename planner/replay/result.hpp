#pragma once

#include <string>
#include <vector>

#include "common/base/units.hpp"

namespace dmcast::planner::replay {

/// Seconds of video, by the hour in which they passed.
class HourlyVideo {
 public:
  /// `video` passed evenly between two times, which count from the audience's 0.
  void add(Duration from, Duration until, Duration video);
  /// In whole seconds, for so many hours.
  std::vector<std::int64_t> seconds(std::size_t hours) const;
  std::int64_t total_seconds() const;
  std::size_t hours() const { return hours_.size(); }

 private:
  std::vector<Duration> hours_;
};

struct LinkResult {
  std::string to;
  HourlyVideo carried;
  /// By the viewers behind the link, which is what a stream for each would carry.
  HourlyVideo watched;
  Bytes bytes;
  std::int64_t peak_streams = 0;
};

struct Result {
  std::size_t viewings = 0;
  std::size_t refused = 0;
  std::string first_refusal;
  std::vector<LinkResult> links;
};

std::string to_json_text(const Result& result);
std::string to_text(const Result& result);
/// A chart for each of the busiest links: what was watched behind it and what it carried, hour by hour.
std::string to_svg(const Result& result);

}  // namespace dmcast::planner::replay
