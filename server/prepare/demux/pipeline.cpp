#include "server/prepare/demux/pipeline.hpp"

#include <algorithm>

#include "server/prepare/demux/plugins.hpp"

namespace dmcast::server::prepare::demux {
namespace {

/// Connects a signal to `callback`, whose last argument is then a copy of `handler` that GLib owns.
template <typename Handler, typename Callback>
void connect(GstElement* element, const char* signal, Handler handler, Callback* callback) {
  g_signal_connect_data(
      element, signal, reinterpret_cast<GCallback>(callback), new Handler(std::move(handler)),
      [](gpointer data, GClosure*) { delete static_cast<Handler*>(data); }, GConnectFlags{});
}

void link_pads(GstPad* from, GstPad* to) {
  if (gst_pad_link_full(from, to, GST_PAD_LINK_CHECK_NOTHING) != GST_PAD_LINK_OK) {
    throw Failure("cannot link GStreamer's {}", GST_OBJECT_NAME(GST_OBJECT_PARENT(to)));
  }
}

std::vector<const GstPad*> pads_upstream_of(GstObject* object) {
  // An element inside a bin stands for the bin.
  while (GST_OBJECT_PARENT(object) != nullptr && !GST_IS_PIPELINE(GST_OBJECT_PARENT(object))) {
    object = GST_OBJECT_PARENT(object);
  }
  std::vector<const GstPad*> pads;
  while (object != nullptr && GST_IS_ELEMENT(object) && GST_ELEMENT(object)->sinkpads != nullptr) {
    GstPad* peer = GST_PAD_PEER(GST_ELEMENT(object)->sinkpads->data);
    if (peer == nullptr) break;
    pads.push_back(peer);
    object = GST_OBJECT_PARENT(peer);
  }
  return pads;
}

Pipeline::Event complaint_in(GstMessage* message) {
  using Kind = Pipeline::Event::Kind;
  const bool fatal = GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR;
  GError* raw = nullptr;
  gchar* details = nullptr;
  (fatal ? gst_message_parse_error : gst_message_parse_warning)(message, &raw, &details);
  const Owned<GError> error(raw);

  Pipeline::Event event{fatal ? Kind::error : Kind::warning, error->message, take_text(details)};
  if (event.text.ends_with('.')) event.text.pop_back();
  event.encrypted = error->domain == GST_STREAM_ERROR && (error->code == GST_STREAM_ERROR_DECRYPT ||
                                                          error->code == GST_STREAM_ERROR_DECRYPT_NOKEY);
  event.unknown_type =
      g_error_matches(error.get(), GST_STREAM_ERROR, GST_STREAM_ERROR_TYPE_NOT_FOUND) != FALSE;
  event.cannot_read =
      error->domain == GST_RESOURCE_ERROR &&
      (error->code == GST_RESOURCE_ERROR_READ || error->code == GST_RESOURCE_ERROR_OPEN_READ_WRITE);
  if (GST_IS_ELEMENT(message->src)) {
    event.upstream = pads_upstream_of(message->src);
    const char* kind = gst_element_get_metadata(GST_ELEMENT(message->src), GST_ELEMENT_METADATA_KLASS);
    event.from_demuxer = kind != nullptr && std::string_view(kind).find("Demux") != std::string_view::npos;
  }
  return event;
}

}  // namespace

Pipeline::Pipeline() {
  init_gstreamer();
  pipeline_.reset(GST_ELEMENT(gst_object_ref_sink(gst_pipeline_new(nullptr))));
  bus_.reset(gst_element_get_bus(pipeline_.get()));
}

Pipeline::~Pipeline() {
  stop();
}

std::vector<GstElement*> Pipeline::add(GstPad* from, const std::vector<Element>& elements) {
  std::vector<GstElement*> made;
  for (const auto& [factory, properties] : elements) {
    GstElement* element = gst_element_factory_make(factory.c_str(), nullptr);
    if (element == nullptr) {
      const std::string package = package_for(factory);
      throw BadInput("it needs GStreamer's {}, which is not installed; install the package {}", factory,
                     package.empty() ? "libgstreamer1.0-0" : package);
    }
    for (const auto& [name, value] : properties)
      gst_util_set_object_arg(G_OBJECT(element), name, value.c_str());
    gst_bin_add(GST_BIN(pipeline_.get()), element);
    if (!made.empty()) from = pad_of(made.back(), "src");
    if (from != nullptr) link_pads(from, GST_PAD(element->sinkpads->data));
    made.push_back(element);
  }
  return made;
}

void Pipeline::start(const std::vector<GstElement*>& elements) {
  std::for_each(elements.rbegin(), elements.rend(), gst_element_sync_state_with_parent);
}

GstPad* Pipeline::pad_of(GstElement* element, const char* name) {
  GstPad* pad = gst_element_get_static_pad(element, name);
  gst_object_unref(pad);
  return pad;
}

void Pipeline::on_pads(GstElement* element, std::function<void(GstPad*)> handler) {
  using Handler = std::function<void(GstPad*)>;
  for (const GList* pad = element->srcpads; pad != nullptr; pad = pad->next) handler(GST_PAD(pad->data));
  connect(
      element, "pad-added",
      Handler([this, handler = std::move(handler)](GstPad* pad) { guarded([&] { handler(pad); }); }),
      +[](GstElement*, GstPad* pad, Handler* call) { (*call)(pad); });
}

void Pipeline::on_all_pads(GstElement* element, std::function<void()> handler) {
  using Handler = std::function<void()>;
  connect(
      element, "no-more-pads", Handler([this, handler = std::move(handler)] { guarded(handler); }),
      +[](GstElement*, Handler* call) { (*call)(); });
}

void Pipeline::on_type(GstElement* typefind, std::function<void(GstCaps*)> handler) {
  using Handler = std::function<void(GstCaps*)>;
  connect(
      typefind, "have-type",
      Handler([this, handler = std::move(handler)](GstCaps* caps) { guarded([&] { handler(caps); }); }),
      +[](GstElement*, guint, GstCaps* caps, Handler* call) { (*call)(caps); });
}

void Pipeline::probe(GstPad* pad, int types, Probe handler) {
  auto* safe = new Probe([this, handler = std::move(handler)](GstPadProbeInfo* info) {
    struct {
      GstPadProbeInfo* info;
      GstPadProbeReturn result;
    } call{info, GST_PAD_PROBE_DROP};
    guarded([&] { call.result = handler(call.info); });
    return call.result;
  });
  gst_pad_add_probe(
      pad, static_cast<GstPadProbeType>(types),
      [](GstPad*, GstPadProbeInfo* info, gpointer data) { return (*static_cast<Probe*>(data))(info); }, safe,
      [](gpointer data) { delete static_cast<Probe*>(data); });
}

void Pipeline::forbid_pulling(GstPad* pad) {
  probe(pad, GST_PAD_PROBE_TYPE_QUERY_UPSTREAM | GST_PAD_PROBE_TYPE_PUSH, [](GstPadProbeInfo* info) {
    GstQuery* query = GST_PAD_PROBE_INFO_QUERY(info);
    if (GST_QUERY_TYPE(query) == GST_QUERY_SCHEDULING) {
      gst_query_add_scheduling_mode(query, GST_PAD_MODE_PUSH);
    } else if (GST_QUERY_TYPE(query) == GST_QUERY_SEEKING) {
      gst_query_set_seeking(query, GST_FORMAT_BYTES, FALSE, -1, -1);
    } else {
      return GST_PAD_PROBE_OK;
    }
    return GST_PAD_PROBE_HANDLED;
  });
}

void Pipeline::sink(GstPad* from, std::function<void(GstBuffer*)> on_buffer,
                    std::function<void(GstEvent*)> on_event) {
  // The sink is there to answer queries. The probe keeps from it all that could make it wait.
  const auto sink = add(from, {{"fakesink", {{"sync", "false"}, {"async", "false"}}}});
  probe(pad_of(sink[0], "sink"), GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM,
        [on_buffer = std::move(on_buffer), on_event = std::move(on_event)](GstPadProbeInfo* info) {
          if ((info->type & GST_PAD_PROBE_TYPE_BUFFER) != 0) {
            on_buffer(GST_PAD_PROBE_INFO_BUFFER(info));
          } else if ((info->type & GST_PAD_PROBE_TYPE_BUFFER_LIST) != 0) {
            GstBufferList* list = GST_PAD_PROBE_INFO_BUFFER_LIST(info);
            for (guint i = 0; i < gst_buffer_list_length(list); ++i) on_buffer(gst_buffer_list_get(list, i));
          } else {
            GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
            const GstEventType type = GST_EVENT_TYPE(event);
            on_event(event);
            if ((gst_event_type_get_flags(type) & GST_EVENT_TYPE_STICKY) != 0 && type != GST_EVENT_EOS)
              return GST_PAD_PROBE_OK;
          }
          return GST_PAD_PROBE_DROP;
        });
  start(sink);
}

void Pipeline::play() {
  gst_element_set_state(pipeline_.get(), GST_STATE_PLAYING);  // a failure also arrives as a message
}

void Pipeline::drive(std::function<bool()> step) {
  driver_ = std::thread([this, step = std::move(step)] {
    guarded([&] {
      while (!halted_ && step()) continue;
    });
  });
}

void Pipeline::finish() {
  gst_bus_post(bus_.get(), gst_message_new_application(nullptr, gst_structure_new_empty("finished")));
}

Pipeline::Event Pipeline::wait(Duration patience) {
  const auto types =
      static_cast<GstMessageType>(GST_MESSAGE_APPLICATION | GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);
  const auto timeout = static_cast<GstClockTime>(std::chrono::nanoseconds(patience).count());
  const Owned<GstMessage> message(gst_bus_timed_pop_filtered(bus_.get(), timeout, types));
  if (const std::scoped_lock lock(mutex_); thrown_) std::rethrow_exception(thrown_);
  if (!message) return {};
  if (GST_MESSAGE_TYPE(message.get()) == GST_MESSAGE_APPLICATION) return {Event::Kind::finished};
  return complaint_in(message.get());
}

void Pipeline::stop() {
  halted_ = true;
  gst_element_set_state(pipeline_.get(), GST_STATE_NULL);
  if (!driver_.joinable()) return;
  driver_.join();
  gst_element_set_state(pipeline_.get(), GST_STATE_NULL);  // its last step may have added elements
}

void Pipeline::guarded(const std::function<void()>& action) noexcept {
  if (halted_) return;
  try {
    action();
    return;
  } catch (...) {
    const std::scoped_lock lock(mutex_);
    if (!halted_.exchange(true)) thrown_ = std::current_exception();
  }
  finish();
}

}  // namespace dmcast::server::prepare::demux
