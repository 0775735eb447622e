#include "server/prepare/demux/gst.hpp"

#include <gst/pbutils/pbutils.h>

#include <algorithm>

#include "common/base/error.hpp"

namespace dmcast::server::prepare::demux {
namespace {

const GstStructure* fields_of(const GstCaps* caps) {
  return gst_caps_get_structure(caps, 0);
}

/// The event that brought a tag to this pad, and the tag's value in it.
std::pair<Owned<GstEvent>, const GValue*> find_tag(GstPad* pad, const char* tag) {
  for (guint i = 0;; ++i) {
    Owned<GstEvent> event(gst_pad_get_sticky_event(pad, GST_EVENT_TAG, i));
    if (!event) return {};
    GstTagList* tags = nullptr;
    gst_event_parse_tag(event.get(), &tags);
    if (const GValue* value = gst_tag_list_get_value_index(tags, tag, 0)) return {std::move(event), value};
  }
}

}  // namespace

std::string take_text(gchar* text) {
  const Owned<gchar> owned(text);
  return text != nullptr ? text : "";
}

std::optional<Duration> to_duration(GstClockTime time) {
  if (!GST_CLOCK_TIME_IS_VALID(time)) return std::nullopt;
  return std::chrono::round<Duration>(std::chrono::nanoseconds(static_cast<std::int64_t>(time)));
}

GstClockTime to_clock_time(Duration time) {
  return static_cast<GstClockTime>(std::clamp<Duration>(time, 0s, std::chrono::years(140)).count()) *
         GST_USECOND;
}

MappedBuffer::MappedBuffer(GstBuffer* buffer) : buffer_(buffer) {
  if (gst_buffer_map(buffer, &map_, GST_MAP_READ) == FALSE) throw Failure("cannot read a media buffer");
}

MappedBuffer::~MappedBuffer() {
  gst_buffer_unmap(buffer_, &map_);
}

std::string media_type(const GstCaps* caps) {
  return caps != nullptr && gst_caps_get_size(caps) > 0 ? gst_structure_get_name(fields_of(caps)) : "";
}

std::string text_field(const GstCaps* caps, const char* name) {
  const char* text = gst_structure_get_string(fields_of(caps), name);
  return text != nullptr ? text : "";
}

int int_field(const GstCaps* caps, const char* name) {
  int value = 0;
  gst_structure_get_int(fields_of(caps), name, &value);
  return value;
}

ts::ByteString codec_data(const GstCaps* caps) {
  const GValue* value = gst_structure_get_value(fields_of(caps), "codec_data");
  if (value == nullptr || !GST_VALUE_HOLDS_BUFFER(value)) return {};
  const MappedBuffer mapped(gst_value_get_buffer(value));
  return {mapped.bytes().begin(), mapped.bytes().end()};
}

double frame_rate(const GstCaps* caps) {
  int frames = 0;
  int seconds = 1;
  gst_structure_get_fraction(fields_of(caps), "framerate", &frames, &seconds);
  return seconds > 0 ? static_cast<double>(frames) / seconds : 0;
}

std::string describe(const GstCaps* caps) {
  if (media_type(caps).empty()) return "unknown";
  const Owned<GstCaps> fixed(gst_caps_fixate(gst_caps_copy(caps)));
  // Without these the description would name the profile, which helps nobody find a decoder.
  gst_structure_remove_fields(gst_caps_get_structure(fixed.get(), 0), "profile", "level", nullptr);
  const std::string name = take_text(gst_pb_utils_get_codec_description(fixed.get()));
  return name.empty() ? media_type(caps) : name;
}

std::string tag_on(GstPad* pad, const char* tag) {
  const auto [event, value] = find_tag(pad, tag);
  return value != nullptr && G_VALUE_HOLDS_STRING(value) ? take_text(g_value_dup_string(value)) : "";
}

bool has_tag(GstPad* pad, const char* tag) {
  return find_tag(pad, tag).second != nullptr;
}

void flush_downstream(GstPad* pad) {
  const Owned<GstPad> peer(gst_pad_get_peer(pad));
  gst_pad_send_event(peer.get(), gst_event_new_flush_start());
  gst_pad_send_event(peer.get(), gst_event_new_flush_stop(FALSE));
  if (GstEvent* segment = gst_pad_get_sticky_event(pad, GST_EVENT_SEGMENT, 0))
    gst_pad_send_event(peer.get(), segment);
}

GstEvent* orientation_event(ts::Orientation orientation) {
  const std::string name =
      fmt::format("{}rotate-{}", orientation.mirrored ? "flip-" : "", orientation.degrees);
  return gst_event_new_tag(gst_tag_list_new(GST_TAG_IMAGE_ORIENTATION, name.c_str(), nullptr));
}

Owned<GstEvent> tags_of_stream(GstPad* pad) {
  for (guint i = 0; Owned<GstEvent> event{gst_pad_get_sticky_event(pad, GST_EVENT_TAG, i)}; ++i) {
    GstTagList* tags = nullptr;
    gst_event_parse_tag(event.get(), &tags);
    if (gst_tag_list_get_scope(tags) == GST_TAG_SCOPE_STREAM) return event;
  }
  return nullptr;
}

}  // namespace dmcast::server::prepare::demux
