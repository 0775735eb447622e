#include "server/demux/demuxer.hpp"

#include <gst/pbutils/pbutils.h>
#include <gst/tag/tag.h>

#include <algorithm>
#include <utility>

#include "server/demux/chains.hpp"
#include "server/demux/plugins.hpp"
#include "server/ts/tables.hpp"

namespace dmcast::server {
namespace {

using Kind = TrackReport::Kind;
using Fate = TrackReport::Fate;

/// Added to spliced times, which GStreamer cannot hold if they are negative.
constexpr Duration splice_headroom = 1h;

Kind kind_of(const std::string& type) {
  const auto has = [&](std::string_view part) { return type.find(part) != std::string::npos; };
  if (has("text") || has("subtitle") || has("subpicture") || has("caption") || has("x-ass") || has("x-ssa")) {
    return Kind::subtitles;
  }
  if (type.starts_with("video/") || type.starts_with("image/")) return Kind::video;
  return type.starts_with("audio/") ? Kind::audio : Kind::other;
}

bool is_encrypted(const std::string& type) {
  return type == "application/x-cenc" || type == "application/x-cbcs" || type == "application/x-webm-enc" ||
         type == "application/x-aavd";
}

bool is_taken(const TrackReport& report) {
  return report.fate == Fate::kept || report.fate == Fate::transcoded;
}

std::string language_on(GstPad* pad) {
  const std::string tag = tag_on(pad, GST_TAG_LANGUAGE_CODE);
  const char* code = tag.empty() ? nullptr : gst_tag_get_language_code_iso_639_2B(tag.c_str());
  return code != nullptr ? code : "";
}

void shift(GstClockTime& time, Duration by) {
  if (GST_CLOCK_TIME_IS_VALID(time)) time += static_cast<GstClockTime>(std::chrono::nanoseconds(by).count());
}

}  // namespace

bool adopt(Rulings& rulings, const Retry& retry) {
  const auto [ruling, added] = rulings.emplace(retry.track, retry.ruling);
  return added || std::exchange(ruling->second, retry.ruling).action < retry.ruling.action;
}

Demuxer::Demuxer(Pipeline& pipeline, Options options) : pipeline_(pipeline), options_(std::move(options)) {}

void Demuxer::read_bytes(GstPad* pad) {
  const auto typefind = pipeline_.add(pad, {{"typefind"}});
  GstPad* typed = Pipeline::pad_of(typefind[0], "src");
  pipeline_.on_type(typefind[0], [this, typed](GstCaps* caps) {
    const std::string type = media_type(caps);
    if (open_container(typed, caps)) return;
    const bool container =
        (gst_pb_utils_get_caps_description_flags(caps) &
         (GST_PBUTILS_CAPS_DESCRIPTION_FLAG_CONTAINER | GST_PBUTILS_CAPS_DESCRIPTION_FLAG_TAG)) != 0;
    if (container && !package_for(type).empty()) throw missing_plugin(caps);
    if (kind_of(type) != Kind::video && kind_of(type) != Kind::audio) {
      throw BadInput("it is not a video: it holds {}", type == "text/plain" ? "text" : describe(caps));
    }
    read(typed);
  });
  Pipeline::start(typefind);
}

bool Demuxer::open_container(GstPad* pad, const GstCaps* caps) {
  const std::string type = media_type(caps);
  if (type == "video/mpegts") {
    open_transport_stream(pad, caps);
    return true;
  }
  const bool rtp = type == "application/x-rtp";
  const std::string name =
      find_element(rtp ? GST_ELEMENT_FACTORY_TYPE_DEPAYLOADER : GST_ELEMENT_FACTORY_TYPE_DEMUXER, caps);
  if (name.empty()) return false;
  const bool playlist = name == "hlsdemux" || name == "dashdemux" || name == "mssdemux" || name == "sdpdemux";
  if (playlist && !options_.live) throw BadInput("it is a playlist, not a video");
  if (playlist) segmented_ = true;
  {
    const std::scoped_lock lock(mutex_);
    free_clock_ = name == "mpegpsdemux";
    stores_length_ = name == "qtdemux" || name == "matroskademux" || name == "avidemux" ||
                     name == "flvdemux" || name == "asfdemux" || name == "wavparse";
  }
  const auto demuxer = pipeline_.add(pad, unpacker(name));
  pipeline_.on_pads(demuxer.back(), [this](GstPad* inner) { read(inner); });
  Pipeline::start(demuxer);
  return true;
}

void Demuxer::open_transport_stream(GstPad* pad, const GstCaps* caps) {
  if (options_.on_transport_stream) return options_.on_transport_stream(pad);
  free_clock_ = true;
  TsPads& pads = ts_pads_.emplace(int_field(caps, "packetsize"), [this](GstPad* inner) { read(inner); });
  pipeline_.sink(
      pad, [&pads](GstBuffer* buffer) { pads.add(MappedBuffer(buffer).bytes()); },
      [this, &pads](GstEvent* event) {
        if (GST_EVENT_TYPE(event) != GST_EVENT_EOS) return;
        const Splitter::Findings findings = pads.finish();
        const std::scoped_lock lock(mutex_);
        report_.transport = findings;
        pipeline_.finish();
      });
}

void Demuxer::read(GstPad* pad) {
  const std::scoped_lock lock(mutex_);
  Track& track = tracks_.emplace_back();
  track.report.number = track.output = tracks_.size() - 1;
  track.pad.reset(GST_PAD(gst_object_ref(pad)));
  gst_segment_init(&track.segment, GST_FORMAT_TIME);
  if (const Owned<GstCaps> caps(gst_pad_get_current_caps(pad)); caps) identify(track, caps.get());
  pipeline_.probe(pad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH,
                  [this, &track](GstPadProbeInfo* info) {
                    const std::scoped_lock held(mutex_);
                    if (track.is_container) return GST_PAD_PROBE_OK;
                    const bool event = (info->type & GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM) != 0;
                    return event ? on_event(track, info) : on_data(track, info);
                  });
}

void Demuxer::identify(Track& track, const GstCaps* caps) {
  const std::string type = media_type(caps);
  if (is_encrypted(type)) throw BadInput("it is encrypted");
  track.report.kind = kind_of(type == "application/x-rtp" ? text_field(caps, "media") + "/" : type);
  track.report.format = describe(caps);
  track.report.still_format = type.starts_with("image/");
}

GstPadProbeReturn Demuxer::on_event(Track& track, GstPadProbeInfo* info) {
  GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
  if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS && !track.opened) {
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event, &caps);
    identify(track, caps);
  } else if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT && free_clock_) {
    // The demuxer's own segment would have frames clipped wherever it misjudges the clock.
    info->data = gst_event_new_segment(&track.segment);
    gst_event_unref(event);
  } else if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT) {
    gst_event_copy_segment(event, &track.segment);
  } else if (GST_EVENT_TYPE(event) == GST_EVENT_EOS && !track.reader) {
    end(track);
  }
  return GST_PAD_PROBE_OK;
}

GstPadProbeReturn Demuxer::on_data(Track& track, GstPadProbeInfo* info) {
  if (!track.opened) open(track);
  if (track.is_container) return GST_PAD_PROBE_OK;

  if ((info->type & GST_PAD_PROBE_TYPE_BUFFER) != 0) {
    if (free_clock_) info->data = gst_buffer_make_writable(GST_PAD_PROBE_INFO_BUFFER(info));
    note_time(track, GST_PAD_PROBE_INFO_BUFFER(info));
  } else {
    GstBufferList* list = gst_buffer_list_make_writable(GST_PAD_PROBE_INFO_BUFFER_LIST(info));
    info->data = list;
    for (guint i = 0; i < gst_buffer_list_length(list); ++i)
      note_time(track, gst_buffer_list_get_writable(list, i));
  }
  return track.reader ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
}

void Demuxer::note_time(Track& track, GstBuffer* buffer) {
  if (const auto time = to_duration(GST_BUFFER_DTS_OR_PTS(buffer)); time && free_clock_ && track.reader) {
    const Duration offset = splicer_.offset_for(track.clock, *time) + splice_headroom;
    shift(GST_BUFFER_PTS(buffer), offset);
    shift(GST_BUFFER_DTS(buffer), offset);
  }
  const GstClockTime stamp =
      GST_BUFFER_PTS_IS_VALID(buffer) ? GST_BUFFER_PTS(buffer) : GST_BUFFER_DTS(buffer);
  if (track.segment.format != GST_FORMAT_TIME) return;
  const auto shown = to_duration(gst_segment_to_running_time(&track.segment, GST_FORMAT_TIME, stamp));
  if (!shown) return;
  const Duration end = *shown + to_duration(GST_BUFFER_DURATION(buffer)).value_or(0s);
  const auto stop =
      to_duration(gst_segment_to_running_time(&track.segment, GST_FORMAT_TIME, track.segment.stop));
  track.report.last_read = std::max(track.report.last_read.value_or(0s), std::min(end, stop.value_or(end)));
}

/// Waits for the first buffer because by then the track's tags have come, and any track that it replaces
/// has ended.
void Demuxer::open(Track& track) {
  track.opened = true;
  GstPad* pad = track.pad.get();
  const Owned<GstCaps> caps(gst_pad_get_current_caps(pad));
  report_.cover_art |= has_tag(pad, GST_TAG_IMAGE) || has_tag(pad, GST_TAG_PREVIEW_IMAGE);
  if (!caps) {
    track.is_container = track.ended = true;
    return read_bytes(pad);
  }
  identify(track, caps.get());
  if (open_container(pad, caps.get())) {
    track.is_container = track.ended = true;
    return;
  }
  if (gint64 length = 0; stores_length_ && gst_pad_query_duration(pad, GST_FORMAT_TIME, &length) != FALSE) {
    report_.declared_length =
        std::max(report_.declared_length, to_duration(static_cast<GstClockTime>(length)));
  }
  decide(track, caps.get());
  if (is_taken(track.report)) connect(track, caps.get());
}

void Demuxer::decide(Track& track, const GstCaps* caps) {
  TrackReport& report = track.report;
  const auto rule = [&](Fate fate, const std::string& reason = "") {
    report.fate = fate;
    report.reason = reason;
  };
  const auto running = [&](Kind kind) {
    return static_cast<std::size_t>(std::ranges::count_if(tracks_, [&](const Track& other) {
      return other.report.kind == kind && is_taken(other.report) && !(other.ended && !stores_length_);
    }));
  };
  const std::string orientation = tag_on(track.pad.get(), GST_TAG_IMAGE_ORIENTATION);
  const auto ruling = options_.rulings.find(track.report.number);

  if (ruling != options_.rulings.end()) {
    const bool transcode = ruling->second.action == Ruling::Action::transcode;
    rule(transcode ? Fate::transcoded : Fate::left_out, ruling->second.reason);
  } else if (report.kind != Kind::video && report.kind != Kind::audio) {
    rule(Fate::left_out);
  } else if (report.kind == Kind::video && running(Kind::video) > 0) {
    rule(Fate::left_out, "a clip has one video track");
  } else if (running(Kind::audio) >= max_tracks - 1 && report.kind == Kind::audio) {
    rule(Fate::left_out, fmt::format("a clip has at most {} audio tracks", max_tracks - 1));
  } else if (report.kind == Kind::video && !orientation.empty() && orientation != "rotate-0") {
    rule(Fate::transcoded, "it has to be turned upright");
  } else {
    rule(carried_codec(caps) ? Fate::kept : Fate::transcoded);
  }
  if (report.fate == Fate::transcoded && !can_decode(caps))
    rule(Fate::unreadable, missing_plugin(caps).what());
}

void Demuxer::connect(Track& track, const GstCaps* caps) {
  GstPad* pad = track.pad.get();
  const bool video = track.report.kind == Kind::video;
  const std::optional<Codec> kept = track.report.fate == Fate::kept ? carried_codec(caps) : std::nullopt;
  track.format = {kept.value_or(video ? Codec::h264 : Codec::aac), std::max(1, int_field(caps, "channels")),
                  video ? "" : language_on(pad)};
  continue_ended_track(track);

  track.reader.emplace(track.format.codec, !kept, [this, &track](Frame frame) {
    ++track.report.frames;
    track.report.last_written = std::max(track.report.last_written, std::optional(frame.pts + frame.length));
    frame.track = track.output;
    options_.on_frame(track.format, std::move(frame));
  });
  const auto take = [this, &track](auto* item) {
    const std::scoped_lock lock(mutex_);
    try {
      track.reader->take(item);
    } catch (const MustTranscode& need) {
      if (track.report.fate != Fate::kept) throw Failure("the encoder's output is unusable: {}", need.reason);
      throw Retry{track.report.number, {Ruling::Action::transcode, need.reason}};
    }
  };
  GstPad* frames = kept    ? add_parser(pipeline_, pad, caps, *kept)
                   : video ? add_video_transcoder(pipeline_, pad, caps, options_.live)
                           : add_audio_transcoder(pipeline_, pad);
  pipeline_.sink(frames, take, [this, &track, take](GstEvent* event) {
    take(event);
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) end(track);
  });
}

/// A transport stream whose PMT changes, or a chained Ogg file, replaces its tracks by new ones.
void Demuxer::continue_ended_track(Track& track) {
  if (stores_length_) return;
  for (Track& earlier : tracks_) {
    if (!earlier.ended || !earlier.reader || earlier.continued || earlier.report.kind != track.report.kind)
      continue;
    if (earlier.format.codec != track.format.codec) {
      if (track.report.kind == Kind::audio) continue;
      const Track& odd = earlier.format.codec == Codec::h264 ? track : earlier;
      throw Retry{odd.report.number, {Ruling::Action::transcode, "its format changes partway"}};
    }
    earlier.continued = true;
    track.output = earlier.output;
    return;
  }
}

void Demuxer::end(Track& track) {
  const std::scoped_lock lock(mutex_);
  track.ended = true;
  // A transport stream may go on with new tracks.
  if (!ts_pads_ && std::ranges::all_of(tracks_, &Track::ended)) pipeline_.finish();
}

SourceReport Demuxer::report() const {
  const std::scoped_lock lock(mutex_);
  SourceReport report = report_;
  for (const Track& track : tracks_) {
    if (!track.is_container) report.tracks.push_back(track.report);
  }
  return report;
}

}  // namespace dmcast::server
