#pragma once

#include <deque>

#include "common/protocol/fetch.hpp"
#include "common/protocol/messages.hpp"

namespace dmcast::relay::viewers::hls {

/// A stretch of a clip that begins with a keyframe. It has nothing to do with the store's two-second
/// segments.
struct Segment {
  Duration begin{};
  Duration length{};
  std::uint64_t silences_before = 0;  ///< Of a live source.

  Duration end() const { return begin + length; }
};

/// How a clip is cut for HLS. It is the same on every node.
struct SegmentList {
  static SegmentList of_stored(const protocol::ClipEntry& clip, const protocol::ClipIndex& index);
  /// Adds to a live clip's list. False if the listing does not continue it, as after the server's restart.
  bool extend(const protocol::LiveListing& listing);

  std::uint64_t end_number() const { return first_number + segments.size(); }
  bool has(std::uint64_t number) const { return number >= first_number && number < end_number(); }
  const Segment& operator[](std::uint64_t number) const { return segments[number - first_number]; }
  /// The number of the first segment that ends after that position; end_number() if none does.
  std::uint64_t number_at(Duration position) const;
  std::chrono::seconds target_duration() const;

  std::uint64_t first_number = 0;
  std::deque<Segment> segments;
  Duration longest{};

  bool has_picture = false;
  std::vector<protocol::SoundTrack> sounds;
  BitRate peak_rate;
  BitRate average_rate;  ///< Zero for a live clip.
};

}  // namespace dmcast::relay::viewers::hls
