#include "server/prepare/demux/pes_pads.hpp"

#include <utility>

#include "server/prepare/demux/stream_types.hpp"
#include "server/ts/framing.hpp"
#include "server/ts/ps_splitter.hpp"
#include "server/ts/ts_splitter.hpp"

namespace dmcast::server::prepare::demux {
namespace {

void push_bytes(const SourcePad& outlet, protocol::ByteView bytes, GstClockTime pts, GstClockTime dts) {
  GstBuffer* buffer = gst_buffer_new_memdup(bytes.data(), bytes.size());
  GST_BUFFER_PTS(buffer) = pts;
  GST_BUFFER_DTS(buffer) = dts;
  outlet.push(buffer);
}

}  // namespace

PesPads::PesPads(const GstCaps* container, SourcePad::Listener listener) : listener_(std::move(listener)) {
  ts::Splitter::Listener tracks{std::bind_front(&PesPads::open, this), std::bind_front(&PesPads::take, this),
                                std::bind_front(&PesPads::close, this)};
  if (media_type(container) == "video/mpegts") {
    splitter_ = std::make_unique<ts::TsSplitter>(int_field(container, "packetsize"), std::move(tracks));
  } else {
    splitter_ = std::make_unique<ts::PsSplitter>(std::move(tracks));
  }
}

bool PesPads::reads(const GstCaps* container) {
  gboolean system = FALSE;
  gst_structure_get_boolean(gst_caps_get_structure(container, 0), "systemstream", &system);
  return media_type(container) == "video/mpegts" ||
         (media_type(container) == "video/mpeg" && system != FALSE);
}

ts::Splitter::Findings PesPads::finish() {
  const ts::Splitter::Findings findings = splitter_->finish();
  while (!feeds_.empty()) close(feeds_.begin()->first);
  return findings;
}

void PesPads::open(const ts::ProgramMap::Stream& stream) {
  const SourcePad& outlet =
      feeds_.emplace(stream.pid, Feed{{std::to_string(stream.pid), listener_}}).first->second.outlet;
  outlet.push(gst_event_new_caps(caps_of(stream, {}).get()));
  outlet.push_open_segment(GST_FORMAT_TIME);
  if (const std::string language = language_of(stream); !language.empty()) {
    outlet.push(gst_event_new_tag(gst_tag_list_new(GST_TAG_LANGUAGE_CODE, language.c_str(), nullptr)));
  }
}

void PesPads::take(const ts::ProgramMap::Stream& stream, const ts::PesHeader& header,
                   protocol::ByteView body) {
  if (is_true_hd(stream, body)) return;
  Feed& feed = feeds_.at(stream.pid);
  if (!std::exchange(feed.begun, true)) {
    const Owned<GstCaps> caps = caps_of(stream, body);
    feed.outlet.push(gst_event_new_caps(caps.get()));
    feed.opus = media_type(caps.get()) == "audio/x-opus";
  }
  GstClockTime pts = unwrap(header.pts);
  if (!feed.opus) return push_bytes(feed.outlet, body, pts, header.dts ? unwrap(header.dts) : pts);
  for (const protocol::ByteView packet : ts::unframe_opus(body)) {
    push_bytes(feed.outlet, packet, std::exchange(pts, GST_CLOCK_TIME_NONE), GST_CLOCK_TIME_NONE);
  }
}

void PesPads::close(ts::Pid pid) {
  if (const auto node = feeds_.extract(pid)) node.mapped().outlet.push(gst_event_new_eos());
}

GstClockTime PesPads::unwrap(std::optional<ts::Ticks> stamp) {
  if (!stamp) return GST_CLOCK_TIME_NONE;
  // Starting some cycles in leaves room for a clock that steps back.
  const ts::Ticks last = last_stamp_.value_or(4 * ts::clock_cycle);
  last_stamp_ = last + ts::clock_distance(last, *stamp);
  return gst_util_uint64_scale(static_cast<guint64>(last_stamp_->count()), GST_SECOND,
                               ts::Ticks::period::den);
}

}  // namespace dmcast::server::prepare::demux
