#include "server/prepare/demux/track_clock.hpp"

#include <algorithm>

namespace dmcast::server::prepare::demux {
namespace {

void shift(GstClockTime& time, Duration by) {
  if (GST_CLOCK_TIME_IS_VALID(time)) time += static_cast<GstClockTime>(std::chrono::nanoseconds(by).count());
}

}  // namespace

TrackClock::TrackClock(Style style, ts::Splicer& splicer) : style_(style), splicer_(splicer) {
  gst_segment_init(&segment_, GST_FORMAT_TIME);
}

GstEvent* TrackClock::take_segment(GstEvent* event) {
  if (style_ != Style::plain) {
    gst_event_copy_segment(event, &segment_);
    return event;
  }
  gst_event_unref(event);
  return gst_event_new_segment(&segment_);
}

GstBuffer* TrackClock::take(GstBuffer* buffer) {
  if (const auto time = to_duration(GST_BUFFER_DTS_OR_PTS(buffer)); time && style_ == Style::spliced) {
    const Duration offset = splicer_.offset_for(splices_, *time);
    buffer = gst_buffer_make_writable(buffer);
    shift(GST_BUFFER_PTS(buffer), offset);
    shift(GST_BUFFER_DTS(buffer), offset);
  }
  const GstClockTime stamp =
      GST_BUFFER_PTS_IS_VALID(buffer) ? GST_BUFFER_PTS(buffer) : GST_BUFFER_DTS(buffer);
  if (const auto start = running_time(stamp)) {
    const Duration end = *start + to_duration(GST_BUFFER_DURATION(buffer)).value_or(0s);
    reached_ = std::max(reached_.value_or(0s), std::min(end, segment_end().value_or(end)));
  }
  return buffer;
}

std::optional<Duration> TrackClock::place(GstClockTime length) const {
  return length > segment_.start ? running_time(length) : to_duration(length);
}

std::optional<Duration> TrackClock::running_time(GstClockTime time) const {
  if (segment_.format != GST_FORMAT_TIME) return std::nullopt;
  return to_duration(gst_segment_to_running_time(&segment_, GST_FORMAT_TIME, time));
}

}  // namespace dmcast::server::prepare::demux
