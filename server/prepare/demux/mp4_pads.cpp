#include "server/prepare/demux/mp4_pads.hpp"

#include <limits>
#include <utility>

namespace dmcast::server::prepare::demux {
namespace {

/// GStreamer has no negative times, so all of a track's are moved later by this much.
constexpr mp4::MediaTime headroom_seconds = 10;

GstClockTime length_in(const mp4::Track& track, mp4::MediaTime length) {
  const auto units = static_cast<guint64>(std::max<mp4::MediaTime>(0, length));
  return std::min(to_clock_time(forever),
                  gst_util_uint64_scale(units, GST_SECOND, static_cast<guint64>(track.timescale)));
}

GstClockTime time_in(const mp4::Track& track, mp4::MediaTime time) {
  return length_in(track, time + headroom_seconds * track.timescale);
}

GstEvent* segment_of(const mp4::Track& track, const mp4::Edit& edit) {
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  segment.start = segment.position = time_in(track, edit.from);
  if (edit.to) segment.stop = time_in(track, *edit.to);
  segment.base = segment.time = to_clock_time(edit.shown_at);
  return gst_event_new_segment(&segment);
}

}  // namespace

Mp4Pads::Mp4Pads(FileView& file, mp4::Movie movie, SourcePad::Listener listener)
    : file_(file), movie_(std::move(movie)), listener_(std::move(listener)) {}

bool Mp4Pads::push_next() {
  if (feeds_.empty()) open();
  Feed& feed = *std::ranges::min_element(feeds_, {}, [](const Feed& other) {
    return other.next ? other.next->offset : std::numeric_limits<std::uint64_t>::max();
  });
  if (!feed.next) return false;
  push_sample(feed, *feed.next);
  advance(feed);
  return true;
}

void Mp4Pads::complete(SourceReport& report) const {
  report.cover_art |= movie_.cover_art;
  for (const Feed& feed : feeds_) {
    const bool wanted =
        feed.track.kind == mp4::Track::Kind::video || feed.track.kind == mp4::Track::Kind::sound;
    report.cut_short |= wanted && feed.playback.cut_short();
  }
}

void Mp4Pads::open() {
  // All pads exist before any ends, or the source would seem to be over.
  for (const mp4::Track& track : movie_.tracks) {
    feeds_.push_back({track, {file_, movie_, track}, {std::to_string(feeds_.size()), listener_}});
    announce_format(feeds_.back(), 0);
  }
  std::ranges::for_each(feeds_, advance);
}

void Mp4Pads::announce_format(Feed& feed, std::size_t entry) {
  if (std::exchange(feed.entry, entry) == entry) return;
  const auto& entries = feed.track.entries;
  AnnouncedFormat& format = feed.formats[entry];
  if (!format.caps) {
    format =
        identify_format(file_, movie_, feed.track, entries.empty() ? mp4::SampleEntry{} : entries[entry]);
  }
  feed.outlet.push(gst_event_new_caps(format.caps.get()));
}

void Mp4Pads::push_sample(Feed& feed, const mp4::Sample& sample) {
  announce_format(feed, sample.entry);
  const mp4::Edit& edit = feed.playback.edit();
  const bool begins_edit = std::exchange(feed.edit, &edit) != &edit;
  if (begins_edit) {
    feed.outlet.push(segment_of(feed.track, edit));
    if (GstEvent* tags = feed.formats[sample.entry].tags.release()) feed.outlet.push(tags);
  }

  GstBuffer* buffer = read_buffer(file_, sample.offset, sample.size);
  GST_BUFFER_PTS(buffer) = time_in(feed.track, sample.pts);
  GST_BUFFER_DTS(buffer) = time_in(feed.track, sample.dts);
  if (sample.length > 0) GST_BUFFER_DURATION(buffer) = length_in(feed.track, sample.length);
  if (!sample.sync) GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
  if (begins_edit) GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
  feed.outlet.push(buffer);
}

void Mp4Pads::advance(Feed& feed) {
  feed.next = feed.playback.next();
  if (!feed.next) feed.outlet.push(gst_event_new_eos());
}

}  // namespace dmcast::server::prepare::demux
