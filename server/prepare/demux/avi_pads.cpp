#include "server/prepare/demux/avi_pads.hpp"

#include <algorithm>
#include <utility>

#include "server/prepare/demux/header_probe.hpp"

namespace dmcast::server::prepare::demux {
namespace {

using AviKind = avi::Track::Kind;

/// H.264 and H.265 may have their parameter sets in the header alone, each behind a start code.
bool has_start_codes(const avi::Track& track) {
  return track.extra.starts_with(std::string(2, '\0'));
}

Owned<GstCaps> caps_of_avi_track(const avi::Track& track) {
  if (track.kind == AviKind::subtitles) return Owned<GstCaps>(gst_caps_new_empty_simple("text/x-raw"));
  if (track.kind == AviKind::other) return unknown_format("data", "");
  // GStreamer 1.22 does not know of H.265 in AVI.
  constexpr std::string_view h265_names[] = {"HEVC", "hevc", "H265", "h265", "X265", "x265"};
  if (std::ranges::count(h265_names, track.compression) > 0 &&
      (track.extra.empty() || has_start_codes(track))) {
    return Owned<GstCaps>(gst_caps_from_string("video/x-h265,stream-format=byte-stream,alignment=au"));
  }
  Owned<GstCaps> caps = probe_header("avidemux", track.header).caps;
  const char* family = track.kind == AviKind::video ? "video" : "audio";
  if (!caps) return damaged_format(family);
  if (media_type(caps.get()).ends_with("unknown")) return unknown_format(family, track.compression);
  return caps;
}

}  // namespace

AviPads::AviPads(FileView& file, avi::Header header, TrackOverrides overrides, SourcePad::Listener listener)
    : file_(file),
      header_(std::move(header)),
      walker_(file, header_),
      overrides_(std::move(overrides)),
      listener_(std::move(listener)) {}

bool AviPads::push_next() {
  while (feeds_.size() < header_.tracks.size()) open(feeds_.size());
  if (const std::optional<avi::StoredFrame> frame = walker_.next()) {
    push_frame(*frame);
    return true;
  }
  for (const Feed& feed : feeds_) feed.outlet.push(gst_event_new_eos());
  return false;
}

void AviPads::complete(SourceReport& report) const {
  report.cut_short |= walker_.chunks().cut_short();
  report.damaged |= walker_.chunks().damaged();
}

void AviPads::open(std::size_t number) {
  const avi::Track& track = header_.tracks[number];
  const Owned<GstCaps> caps = caps_of_avi_track(track);
  const std::string type = media_type(caps.get());
  const auto change = overrides_.find(number);
  feeds_.push_back({.outlet = {std::to_string(number), listener_},
                    .may_reorder = track.kind == AviKind::video && type != "video/x-raw" &&
                                   type != "video/x-dv" && !type.starts_with("image/"),
                    .lags = change != overrides_.end() && change->second.reason == unknown_picture_order});
  Feed& feed = feeds_.back();
  if ((type == "video/x-h264" || type == "video/x-h265") && has_start_codes(track))
    feed.preamble = track.extra;

  feed.outlet.push(gst_event_new_caps(caps.get()));
  feed.outlet.push_open_segment(GST_FORMAT_TIME);
  if (track.bottom_up && type == "video/x-raw")
    feed.outlet.push(orientation_event({.mirrored = true, .degrees = 180}));
}

void AviPads::push_frame(const avi::StoredFrame& frame) {
  Feed& feed = feeds_[frame.track];
  const bool first = !std::exchange(feed.begun, true);
  GstBuffer* buffer = read_buffer(file_, frame.offset, frame.size);
  if (first && !feed.preamble.empty()) {
    buffer = gst_buffer_append(gst_buffer_new_memdup(feed.preamble.data(), feed.preamble.size()), buffer);
  }
  GST_BUFFER_DTS(buffer) = to_clock_time(feed.lags ? frame.time + frame.length : frame.time);
  GST_BUFFER_DURATION(buffer) = to_clock_time(frame.length);
  if (first || !feed.may_reorder) GST_BUFFER_PTS(buffer) = GST_BUFFER_DTS(buffer);
  // Only the index says which pictures are keyframes. Decoders and VideoScanner see it for themselves.
  if (!first && feed.may_reorder) GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
  if (first) GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
  feed.outlet.push(buffer);
}

}  // namespace dmcast::server::prepare::demux
