#include "relay/viewers/hls/segment_list.hpp"

#include <algorithm>

namespace dmcast::relay::viewers::hls {
namespace {

/// Keyframes that are two seconds apart in the film are sent up to 0.4 s nearer to each other.
constexpr Duration shortest_segment = 1500ms;

BitRate rate_of(std::uint64_t bytes, Duration length) {
  return {static_cast<std::int64_t>(8 * static_cast<double>(bytes) /
                                    to_seconds(std::max<Duration>(length, 1ms)))};
}

}  // namespace

SegmentList SegmentList::of_stored(const protocol::ClipEntry& clip, const protocol::ClipIndex& index) {
  SegmentList list{.segments = {{}},
                   .has_picture = !clip.details.video_codec.empty(),
                   .sounds = clip.details.sounds,
                   .peak_rate = {clip.details.peak_bit_rate},
                   .average_rate = rate_of(index.bytes, clip.length)};
  for (const Duration point : index.seek_points) {
    Segment& last = list.segments.back();
    // A player may fail on a last segment that has hardly a frame.
    if (point - last.begin < shortest_segment || clip.length - point < 1s) continue;
    last.length = point - last.begin;
    list.segments.push_back({point});
  }
  list.segments.back().length = clip.length - list.segments.back().begin;
  list.longest = std::ranges::max(list.segments, {}, &Segment::length).length;
  for (protocol::SegmentNumber stored = 0; stored < index.segments(); ++stored)
    list.peak_rate = std::max(list.peak_rate, rate_of(index.bytes_in(stored), protocol::segment_length));
  list.peak_rate = std::max(list.peak_rate, list.average_rate);
  return list;
}

bool SegmentList::extend(const protocol::LiveListing& listing) {
  if (segments.empty()) {
    first_number = listing.first_number;
  } else if (!has(listing.first_number) || (*this)[listing.first_number].begin != listing.begin) {
    return false;
  }
  Segment segment{listing.begin, {}, listing.silences_before};
  std::uint64_t number = listing.first_number;
  for (const Duration length : listing.lengths) {
    segment.length = std::chrono::abs(length);
    if (length < 0s) {
      ++segment.silences_before;
    } else if (number++ == end_number()) {
      segments.push_back(segment);
      longest = std::max(longest, length);
    }
    segment.begin = std::min(segment.end(), forever);
  }
  for (; !segments.empty() && segments.front().begin < listing.oldest; ++first_number) segments.pop_front();
  has_picture = listing.has_picture;
  sounds = listing.sounds;
  peak_rate = listing.peak_rate;
  return true;
}

std::uint64_t SegmentList::number_at(Duration position) const {
  return first_number +
         static_cast<std::uint64_t>(std::ranges::upper_bound(segments, position, {}, &Segment::end) -
                                    segments.begin());
}

std::chrono::seconds SegmentList::target_duration() const {
  return std::max<std::chrono::seconds>(std::chrono::floor<std::chrono::seconds>(longest + 501ms), 2s);
}

}  // namespace dmcast::relay::viewers::hls
