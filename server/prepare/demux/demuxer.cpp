#include "server/prepare/demux/demuxer.hpp"

#include <algorithm>

#include "server/prepare/demux/chains.hpp"
#include "server/prepare/demux/plugins.hpp"

namespace dmcast::server::prepare::demux {
namespace {

bool is_one_of(std::string_view name, std::initializer_list<std::string_view> names) {
  return std::ranges::find(names, name) != names.end();
}

}  // namespace

void Demuxer::read_bytes(GstPad* pad) {
  const auto typefind = pipeline_.add(pad, {{"typefind"}});
  GstPad* typed = Pipeline::pad_of(typefind[0], "src");
  pipeline_.on_type(typefind[0], [this, typed](GstCaps* caps) {
    if (open_container(typed, caps)) return;
    require_bare_track(caps);
    if (const auto codec = carried_codec(caps); codec && ts::is_video(*codec)) {
      const std::scoped_lock lock(mutex_);
      report_.bare_video = true;
    }
    read(typed);
  });
  Pipeline::start(typefind);
}

bool Demuxer::open_container(GstPad* pad, const GstCaps* caps) {
  if (PesPads::reads(caps)) {
    open_mpeg(pad, caps);
    return true;
  }
  const bool rtp = media_type(caps) == "application/x-rtp";
  const std::string name =
      find_element(rtp ? GST_ELEMENT_FACTORY_TYPE_DEPAYLOADER : GST_ELEMENT_FACTORY_TYPE_DEMUXER, caps);
  if (name.empty()) return false;
  if (is_one_of(name, {"hlsdemux", "dashdemux", "mssdemux", "sdpdemux"})) {
    if (!options_.live) throw BadInput("it is a playlist, not a video");
    segmented_ = true;
  }
  {
    const std::scoped_lock lock(mutex_);
    container_ = name;
  }
  const auto demuxer = pipeline_.add(pad, unpacker(name));
  pipeline_.on_pads(demuxer.back(), [this](GstPad* inner) { read(inner); });
  Pipeline::start(demuxer);
  return true;
}

void Demuxer::open_mpeg(GstPad* pad, const GstCaps* caps) {
  if (options_.on_transport_stream && media_type(caps) == "video/mpegts")
    return options_.on_transport_stream(pad);
  const std::scoped_lock lock(mutex_);
  if (pes_pads_) throw BadInput("it holds more than one MPEG stream");
  PesPads& pads = pes_pads_.emplace(caps, pad_listener());
  pipeline_.sink(
      pad, [&pads](GstBuffer* buffer) { pads.add(MappedBuffer(buffer).bytes()); },
      [this, &pads](GstEvent* event) {
        if (GST_EVENT_TYPE(event) != GST_EVENT_EOS) return;
        const ts::Splitter::Findings findings = pads.finish();
        const std::scoped_lock held(mutex_);
        report_.mpeg = findings;
        pipeline_.finish();
      });
}

void Demuxer::read(GstPad* pad) {
  const std::scoped_lock lock(mutex_);
  const Owned<GstCaps> caps(gst_pad_get_current_caps(pad));
  const std::size_t number = tracks_.size();
  Track& track = tracks_.emplace_back(
      Track{Owned<GstPad>(GST_PAD(gst_object_ref(pad))), {clock_style(), splicer_}, {number}, number});
  if (caps) identify(track.report, caps.get());
  // A track's elements are added as its first buffer passes, too late for them to start pulling.
  pipeline_.forbid_pulling(pad);
  pipeline_.probe(pad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH,
                  [this, &track](GstPadProbeInfo* info) {
                    const std::scoped_lock held(mutex_);
                    if (track.is_container) return GST_PAD_PROBE_OK;
                    const bool event = (info->type & GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM) != 0;
                    return event ? on_event(track, info) : on_data(track, info);
                  });
}

SourcePad::Listener Demuxer::pad_listener() {
  const auto on_refusal = [this](GstPad* pad) {
    excuse({.text = "its decoder refuses it", .upstream = {pad}});
    throw BadInput("its {} track cannot be decoded",
                   describe(Owned<GstCaps>(gst_pad_get_current_caps(pad)).get()));
  };
  return {std::bind_front(&Demuxer::read, this), on_refusal};
}

TrackClock::Style Demuxer::clock_style() const {
  if (pes_pads_) return TrackClock::Style::spliced;
  // This demuxer moves its segment at each gap, and whenever a frame is earlier than the first.
  if (container_ == "matroskademux") return TrackClock::Style::plain;
  return TrackClock::Style::edited;
}

GstPadProbeReturn Demuxer::on_event(Track& track, GstPadProbeInfo* info) {
  GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
  if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS && !track.opened) {
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event, &caps);
    identify(track.report, caps);
  } else if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT) {
    info->data = track.clock.take_segment(event);
    // Our own readers end a segment only where an edit list does.
    if (container_.empty()) track.report.edit_end = track.clock.segment_end();
  } else if (GST_EVENT_TYPE(event) == GST_EVENT_EOS && !track.reader) {
    end(track);
  }
  return GST_PAD_PROBE_OK;
}

GstPadProbeReturn Demuxer::on_data(Track& track, GstPadProbeInfo* info) {
  if (!std::exchange(track.opened, true)) open(track);
  if (track.is_container) return GST_PAD_PROBE_OK;
  // The times of a track that is left out could only mislead the splicer.
  if (!track.reader && pes_pads_) return GST_PAD_PROBE_DROP;
  if ((info->type & GST_PAD_PROBE_TYPE_BUFFER) != 0)
    info->data = track.clock.take(GST_PAD_PROBE_INFO_BUFFER(info));
  track.report.last_read = track.clock.reached();
  return track.reader ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
}

/// Waits for the first buffer because by then the track's tags have come, and any track that it replaces
/// has ended.
void Demuxer::open(Track& track) {
  GstPad* pad = track.pad.get();
  report_.cover_art |= has_tag(pad, GST_TAG_IMAGE) || has_tag(pad, GST_TAG_PREVIEW_IMAGE);
  const Owned<GstCaps> caps(gst_pad_get_current_caps(pad));
  if (!caps) read_bytes(pad);
  if (!caps || open_container(pad, caps.get())) {
    track.is_container = track.ended = true;
    return;
  }
  const bool stores_length = is_one_of(container_, {"matroskademux", "flvdemux", "asfdemux"});
  if (gint64 length = 0; stores_length && gst_pad_query_duration(pad, GST_FORMAT_TIME, &length) != FALSE) {
    report_.declared_length = track.clock.place(static_cast<GstClockTime>(length));
  }
  identify(track.report, caps.get());
  if (track.report.kind == TrackKind::video && !options_.orientation.is_upright()) {
    gst_pad_push_event(pad, orientation_event(options_.orientation));
  }
  decide(track, caps.get(), options_.overrides, count_rivals(track));
  if (track.report.fate == Fate::kept || track.report.fate == Fate::transcoded) connect(track, caps.get());
}

std::size_t Demuxer::count_rivals(const Track& track) const {
  const TrackReport& report = track.report;
  std::size_t count = 0;
  for (const Track& other : tracks_) {
    if (!other.reader || other.report.kind != report.kind || (other.ended && replaces_tracks())) continue;
    // The video is the first that the source lists, which need not be the first to flow.
    if (report.kind == TrackKind::video && report.number < other.report.number && !report.still_format &&
        !options_.overrides.contains(report.number)) {
      throw Retry{other.report.number, {TrackOverride::Action::leave_out, one_video_only}};
    }
    ++count;
  }
  return count;
}

void Demuxer::connect(Track& track, const GstCaps* caps) {
  if (replaces_tracks()) continue_ended_track(track);
  const bool kept = track.report.fate == Fate::kept;
  FrameReader& reader = track.reader.emplace(track.format.codec, !kept, [this, &track](ts::Frame frame) {
    ++track.report.frames;
    track.report.last_written =
        std::max(track.report.last_written.value_or(-forever), frame.pts + frame.length);
    frame.track = track.output;
    options_.on_frame(track.format, std::move(frame));
  });
  const auto take = [this, &reader, number = track.report.number](auto* item) {
    const std::scoped_lock lock(mutex_);
    try {
      reader.take(item);
    } catch (const MustTranscode& need) {
      throw Retry{number, {TrackOverride::Action::transcode, need.reason}};
    }
  };
  GstPad* pad = track.pad.get();
  GstPad* frames = kept ? add_parser(pipeline_, pad, caps, track.format.codec)
                   : ts::is_video(track.format.codec)
                       ? add_video_transcoder(pipeline_, pad, caps, options_.live)
                       : add_audio_transcoder(pipeline_, pad);
  pipeline_.sink(frames, take, [this, &track, take](GstEvent* event) {
    take(event);
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) end(track);
  });
}

void Demuxer::continue_ended_track(Track& track) {
  const bool video = ts::is_video(track.format.codec);
  const auto earlier = std::ranges::find_if(tracks_, [&](const Track& other) {
    const bool fits = video ? ts::is_video(other.format.codec) : other.format.codec == track.format.codec;
    return other.reader && other.ended && !other.continued && fits;
  });
  if (earlier == tracks_.end()) return;
  if (earlier->format.codec != track.format.codec) {
    const Track& odd = earlier->format.codec == ts::Codec::h264 ? track : *earlier;
    throw Retry{odd.report.number, {TrackOverride::Action::transcode, "the format changes partway"}};
  }
  earlier->continued = true;
  track.output = earlier->output;
}

void Demuxer::end(Track& track) {
  const std::scoped_lock lock(mutex_);
  track.ended = true;
  // A transport stream may yet go on with new tracks.
  if (!pes_pads_ && std::ranges::all_of(tracks_, &Track::ended)) pipeline_.finish();
}

void Demuxer::excuse(const Pipeline::Event& error) const {
  const std::scoped_lock lock(mutex_);
  for (const Track& track : tracks_) {
    if (track.report.kind != TrackKind::audio || std::ranges::count(error.upstream, track.pad.get()) == 0)
      continue;
    const std::string reason =
        fmt::format("its {} sound cannot be decoded: {}", track.report.format, error.text);
    throw Retry{track.report.number, {TrackOverride::Action::give_up, reason}};
  }
}

SourceReport Demuxer::report() const {
  const std::scoped_lock lock(mutex_);
  SourceReport report = report_;
  for (const Track& track : tracks_) {
    if (!track.is_container) report.tracks.push_back(track.report);
  }
  return report;
}

}  // namespace dmcast::server::prepare::demux
