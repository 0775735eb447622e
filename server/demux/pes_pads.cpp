#include "server/demux/pes_pads.hpp"

#include "base/error.hpp"
#include "server/demux/stream_types.hpp"
#include "server/ts/framing.hpp"
#include "server/ts/ps_splitter.hpp"
#include "server/ts/ts_splitter.hpp"

namespace dmcast::server {
namespace {

void push_bytes(GstPad* pad, ByteView bytes, GstClockTime pts, GstClockTime dts) {
  GstBuffer* buffer = gst_buffer_new_memdup(bytes.data(), bytes.size());
  GST_BUFFER_PTS(buffer) = pts;
  GST_BUFFER_DTS(buffer) = dts;
  if (gst_pad_push(pad, buffer) == GST_FLOW_NOT_NEGOTIATED) {
    throw BadInput("its {} track cannot be decoded",
                   describe(Owned<GstCaps>(gst_pad_get_current_caps(pad)).get()));
  }
}

}  // namespace

PesPads::PesPads(const GstCaps* container, std::function<void(GstPad*)> on_pad) : on_pad_(std::move(on_pad)) {
  Splitter::Listener listener{std::bind_front(&PesPads::open, this), std::bind_front(&PesPads::take, this),
                              std::bind_front(&PesPads::close, this)};
  if (media_type(container) == "video/mpegts") {
    splitter_ = std::make_unique<TsSplitter>(int_field(container, "packetsize"), std::move(listener));
  } else {
    splitter_ = std::make_unique<PsSplitter>(std::move(listener));
  }
}

bool PesPads::reads(const GstCaps* container) {
  gboolean system = FALSE;
  gst_structure_get_boolean(gst_caps_get_structure(container, 0), "systemstream", &system);
  return media_type(container) == "video/mpegts" ||
         (media_type(container) == "video/mpeg" && system != FALSE);
}

Splitter::Findings PesPads::finish() {
  const Splitter::Findings findings = splitter_->finish();
  while (!outlets_.empty()) close(outlets_.begin()->first);
  return findings;
}

void PesPads::open(const ProgramMap::Stream& stream) {
  GstPad* pad = GST_PAD(gst_object_ref_sink(gst_pad_new(nullptr, GST_PAD_SRC)));
  outlets_[stream.pid] = {Owned<GstPad>(pad)};
  gst_pad_use_fixed_caps(pad);
  gst_pad_set_active(pad, TRUE);
  on_pad_(pad);

  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  gst_pad_push_event(pad, gst_event_new_stream_start(std::to_string(stream.pid).c_str()));
  gst_pad_push_event(pad, gst_event_new_caps(caps_of(stream, {}).get()));
  gst_pad_push_event(pad, gst_event_new_segment(&segment));
  if (const std::string language = language_of(stream); !language.empty()) {
    gst_pad_push_event(pad,
                       gst_event_new_tag(gst_tag_list_new(GST_TAG_LANGUAGE_CODE, language.c_str(), nullptr)));
  }
}

void PesPads::take(const ProgramMap::Stream& stream, const PesHeader& header, ByteView body) {
  if (is_true_hd(stream, body)) return;
  Outlet& outlet = outlets_.at(stream.pid);
  if (!std::exchange(outlet.begun, true)) {
    const Owned<GstCaps> caps = caps_of(stream, body);
    gst_pad_push_event(outlet.pad.get(), gst_event_new_caps(caps.get()));
    outlet.opus = media_type(caps.get()) == "audio/x-opus";
  }
  GstClockTime pts = unwrap(header.pts);
  if (!outlet.opus) return push_bytes(outlet.pad.get(), body, pts, header.dts ? unwrap(header.dts) : pts);
  for (const ByteView packet : unframe_opus(body)) {
    push_bytes(outlet.pad.get(), packet, std::exchange(pts, GST_CLOCK_TIME_NONE), GST_CLOCK_TIME_NONE);
  }
}

void PesPads::close(Pid pid) {
  if (const auto node = outlets_.extract(pid))
    gst_pad_push_event(node.mapped().pad.get(), gst_event_new_eos());
}

GstClockTime PesPads::unwrap(std::optional<Ticks> stamp) {
  if (!stamp) return GST_CLOCK_TIME_NONE;
  // Starting some cycles in leaves room for a clock that steps back.
  const Ticks last = last_stamp_.value_or(4 * clock_cycle);
  last_stamp_ = last + clock_distance(last, *stamp);
  return gst_util_uint64_scale(static_cast<guint64>(last_stamp_->count()), GST_SECOND, Ticks::period::den);
}

}  // namespace dmcast::server
