#include "client/play/window.hpp"

#include <gst/app/gstappsrc.h>
#include <gst/gst.h>
#include <gst/pbutils/pbutils.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "common/base/error.hpp"

namespace dmcast::client::play {

struct Release {
  void operator()(GstMessage* message) const { gst_message_unref(message); }
  void operator()(GError* error) const { g_error_free(error); }
  void operator()(gchar* text) const { g_free(text); }
  void operator()(void* object) const { gst_object_unref(object); }
};
template <typename T>
using Held = std::unique_ptr<T, Release>;

namespace {

/// Beyond this much unplayed data the oldest is dropped: the machine is too slow for the clip.
constexpr guint64 max_backlog = 256 << 20;
/// How long the picture may stand still before `finish` stops waiting for it.
constexpr Duration finish_patience = 10s;

GstElement* make_element(const char* factory, const char* package) {
  GstElement* element = gst_element_factory_make(factory, nullptr);
  if (element == nullptr)
    throw Failure("playing needs GStreamer's {}; install the package {}", factory, package);
  return element;
}

bool is_set(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr && value[0] != '\0';
}

/// The first of these sinks that can open its device, or none.
GstElement* first_working(std::initializer_list<const char*> factories) {
  for (const char* factory : factories) {
    GstElement* sink = gst_element_factory_make(factory, nullptr);
    if (sink == nullptr) continue;
    const bool works = gst_element_set_state(sink, GST_STATE_READY) == GST_STATE_CHANGE_SUCCESS;
    gst_element_set_state(sink, GST_STATE_NULL);
    if (works) return sink;
    gst_object_unref(sink);
  }
  return nullptr;
}

GstElement* make_video_sink() {
  // Unlike autovideosink, this never settles for drawing on the console, or nowhere.
  GstElement* sink = is_set("DISPLAY") ? first_working({"xvimagesink", "ximagesink"}) : nullptr;
  if (sink == nullptr && is_set("WAYLAND_DISPLAY")) sink = first_working({"waylandsink"});
  if (sink == nullptr) {
    throw Failure(
        "cannot open a window: the display does not answer, or the package gstreamer1.0-x is missing");
  }
  return sink;
}

GstElement* make_audio_sink() {
  // ALSA fills the terminal with complaints when it is asked for a card that is not there.
  GstElement* sink = first_working({"pulsesink"});
  if (sink == nullptr && g_file_test("/dev/snd", G_FILE_TEST_IS_DIR) != FALSE)
    sink = first_working({"alsasink"});
  if (sink != nullptr) return sink;
  sink = make_element("fakesink", "libgstreamer1.0-0");
  g_object_set(sink, "sync", TRUE, nullptr);
  return sink;
}

/// Video sinks name their window after the stream's title tag.
void set_title(GstElement* sink, const std::string& title) {
  const Held<GstPad> pad(gst_element_get_static_pad(sink, "sink"));
  gst_pad_add_probe(
      pad.get(), GST_PAD_PROBE_TYPE_BUFFER,
      [](GstPad* probed, GstPadProbeInfo*, gpointer text) {
        gst_pad_send_event(probed, gst_event_new_tag(gst_tag_list_new(GST_TAG_TITLE, text, nullptr)));
        return GST_PAD_PROBE_REMOVE;
      },
      g_utf8_make_valid(title.c_str(), -1), g_free);
}

}  // namespace

class Window::Pipeline {
 public:
  explicit Pipeline(const std::string& title) {
    gst_init(nullptr, nullptr);
    gst_pb_utils_init();
    gst_object_unref(make_element("tsdemux", "gstreamer1.0-plugins-bad"));
    player_.reset(GST_ELEMENT(gst_object_ref_sink(make_element("playbin", "gstreamer1.0-plugins-base"))));
    bus_.reset(gst_element_get_bus(player_.get()));
    GstElement* video = make_video_sink();
    set_title(video, title);
    g_object_set(player_.get(), "uri", "appsrc://", "video-sink", video, "audio-sink", make_audio_sink(),
                 nullptr);
    g_signal_connect(player_.get(), "source-setup", G_CALLBACK(&Pipeline::set_up_source), this);
    if (gst_element_set_state(player_.get(), GST_STATE_PLAYING) == GST_STATE_CHANGE_FAILURE || !source_) {
      gst_element_set_state(player_.get(), GST_STATE_NULL);
      throw Failure("cannot start GStreamer's player; install the package gstreamer1.0-plugins-base");
    }
  }
  ~Pipeline() { gst_element_set_state(player_.get(), GST_STATE_NULL); }

  bool play(protocol::ByteView data) {
    take_messages(0s);
    if (!over_ && !data.empty()) {
      gst_app_src_push_buffer(GST_APP_SRC(source_.get()), gst_buffer_new_memdup(data.data(), data.size()));
      fed_ = true;
    }
    return !over_;
  }

  void finish() {
    if (!fed_) return;
    gst_app_src_end_of_stream(GST_APP_SRC(source_.get()));
    gint64 shown = -1;
    for (Duration moved = monotonic_now(); !over_ && monotonic_now() - moved < finish_patience;) {
      take_messages(100ms);
      gint64 position = -1;
      gst_element_query_position(player_.get(), GST_FORMAT_TIME, &position);
      if (position > shown) moved = monotonic_now();
      shown = std::max(shown, position);
    }
  }

 private:
  static void set_up_source(GstElement*, GstElement* source, Pipeline* self) {
    // As a live source, stamped on arrival, it lets the demuxer follow the sender's clock through drift
    // and jumps, and keeps a fixed distance behind it.
    GstCaps* caps = gst_caps_from_string("video/mpegts,systemstream=true,packetsize=188");
    g_object_set(source, "caps", caps, "is-live", TRUE, "do-timestamp", TRUE, "format", GST_FORMAT_TIME,
                 "min-latency", gint64{0}, "max-bytes", max_backlog, "leaky-type",
                 GST_APP_LEAKY_TYPE_DOWNSTREAM, nullptr);
    gst_caps_unref(caps);
    self->source_.reset(GST_ELEMENT(gst_object_ref(source)));
  }

  void take_messages(Duration patience) {
    auto timeout = static_cast<GstClockTime>(std::chrono::nanoseconds(patience).count());
    while (GstMessage* raw = over_ ? nullptr : gst_bus_timed_pop(bus_.get(), std::exchange(timeout, 0))) {
      take(Held<GstMessage>(raw).get());
    }
  }

  void take(GstMessage* message) {
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS) over_ = true;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_LATENCY) gst_bin_recalculate_latency(GST_BIN(player_.get()));
    if (gst_is_missing_plugin_message(message) != FALSE) {
      missing_ = Held<gchar>(gst_missing_plugin_message_get_description(message)).get();
    }
    if (GST_MESSAGE_TYPE(message) != GST_MESSAGE_ERROR) return;

    over_ = true;
    GError* raw = nullptr;
    gst_message_parse_error(message, &raw, nullptr);
    const Held<GError> error(raw);
    const bool closed = g_error_matches(raw, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NOT_FOUND) != FALSE;
    if (closed) return;
    if (missing_.empty()) throw Failure("playback failed: {}", error->message);
    throw Failure("playing needs a {}; install the package gstreamer1.0-libav", missing_);
  }

  Held<GstElement> player_;
  Held<GstBus> bus_;
  Held<GstElement> source_;
  std::string missing_;
  bool fed_ = false;
  bool over_ = false;
};

bool Window::available() {
  return is_set("DISPLAY") || is_set("WAYLAND_DISPLAY");
}

Window::Window(const std::string& title) : pipeline_(std::make_unique<Pipeline>(title)) {}

Window::~Window() = default;

bool Window::play(protocol::ByteView data) {
  return pipeline_->play(data);
}

void Window::finish() {
  pipeline_->finish();
}

}  // namespace dmcast::client::play
