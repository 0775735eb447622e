#pragma once

#include <gst/gst.h>

#include <memory>
#include <optional>
#include <string>

#include "server/ts/frame.hpp"

/// GStreamer's types with owners, and its values in ours.
namespace dmcast::server::prepare::demux {

struct Unref {
  void operator()(GstCaps* caps) const { gst_caps_unref(caps); }
  void operator()(GstEvent* event) const { gst_event_unref(event); }
  void operator()(GstMessage* message) const { gst_message_unref(message); }
  void operator()(GstQuery* query) const { gst_query_unref(query); }
  void operator()(GError* error) const { g_error_free(error); }
  void operator()(gchar* text) const { g_free(text); }
  void operator()(void* object) const { gst_object_unref(object); }
};
template <typename T>
using Owned = std::unique_ptr<T, Unref>;

/// Copies and frees a text that GLib handed over.
std::string take_text(gchar* text);

std::optional<Duration> to_duration(GstClockTime time);
/// Holds the time to between zero and a little over a century, so that two add up.
GstClockTime to_clock_time(Duration time);

/// The bytes of a buffer, for as long as this lives.
class MappedBuffer {
 public:
  explicit MappedBuffer(GstBuffer* buffer);
  MappedBuffer(const MappedBuffer&) = delete;
  MappedBuffer& operator=(const MappedBuffer&) = delete;
  ~MappedBuffer();

  protocol::ByteView bytes() const { return {map_.data, map_.size}; }

 private:
  GstBuffer* buffer_;
  GstMapInfo map_{};
};

/// These read the first structure of `caps`. A field that is absent reads as empty or zero.
std::string media_type(const GstCaps* caps);
std::string text_field(const GstCaps* caps, const char* name);
int int_field(const GstCaps* caps, const char* name);
ts::ByteString codec_data(const GstCaps* caps);
/// Zero where the rate is unknown or variable.
double frame_rate(const GstCaps* caps);

/// The format's name for people, such as "VP9".
std::string describe(const GstCaps* caps);

/// The value of a tag that has passed this pad, as text; empty if none has.
std::string tag_on(GstPad* pad, const char* tag);
bool has_tag(GstPad* pad, const char* tag);
/// Has the elements behind a source pad forget all that they hold. For the thread that pushes on that pad.
void flush_downstream(GstPad* pad);

/// A tag that says how to turn a picture upright.
GstEvent* orientation_event(ts::Orientation orientation);
/// The event with the tags of this pad's own track, as against the whole source's. Null if none has passed.
Owned<GstEvent> tags_of_stream(GstPad* pad);

}  // namespace dmcast::server::prepare::demux
