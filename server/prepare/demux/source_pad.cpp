#include "server/prepare/demux/source_pad.hpp"

namespace dmcast::server::prepare::demux {

SourcePad::SourcePad(const std::string& stream_id, const Listener& listener)
    : pad_(GST_PAD(gst_object_ref_sink(gst_pad_new(nullptr, GST_PAD_SRC)))), listener_(listener) {
  gst_pad_use_fixed_caps(pad_.get());
  gst_pad_set_active(pad_.get(), TRUE);
  listener.on_pad(pad_.get());
  push(gst_event_new_stream_start(stream_id.c_str()));
}

void SourcePad::push(GstBuffer* buffer) const {
  if (gst_pad_push(pad_.get(), buffer) == GST_FLOW_NOT_NEGOTIATED) listener_.on_refusal(pad_.get());
}

void SourcePad::push_open_segment(GstFormat format) const {
  GstSegment segment;
  gst_segment_init(&segment, format);
  push(gst_event_new_segment(&segment));
}

}  // namespace dmcast::server::prepare::demux
