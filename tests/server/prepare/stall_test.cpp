#include <cstring>

#include "server/prepare/demux/plugins.hpp"
#include "tests/server/support/media/fixture.hpp"

namespace dmcast::test {
namespace {

/// Installs a demuxer for files that begin with STALL, which takes all its input and never answers.
void register_silent_demuxer() {
  static GstStaticPadTemplate input =
      GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS("video/x-stall"));
  const auto set_up_class = [](gpointer type, gpointer) {
    gst_element_class_set_metadata(GST_ELEMENT_CLASS(type), "Silent", "Codec/Demuxer", "Never answers",
                                   "dmcast");
    gst_element_class_add_static_pad_template(GST_ELEMENT_CLASS(type), &input);
  };
  const auto set_up = [](GTypeInstance* element, gpointer) {
    GstPad* pad = gst_pad_new_from_static_template(&input, "sink");
    gst_pad_set_chain_function(pad, [](GstPad*, GstObject*, GstBuffer* buffer) {
      gst_buffer_unref(buffer);
      return GST_FLOW_OK;
    });
    gst_element_add_pad(GST_ELEMENT(element), pad);
  };
  const auto recognise = [](GstTypeFind* find, gpointer) {
    const guint8* head = gst_type_find_peek(find, 0, 5);
    if (head == nullptr || std::memcmp(head, "STALL", 5) != 0) return;
    gst_type_find_suggest_empty_simple(find, GST_TYPE_FIND_MAXIMUM, "video/x-stall");
  };
  server::prepare::demux::init_gstreamer();
  gst_element_register(nullptr, "silentdemux", GST_RANK_PRIMARY,
                       g_type_register_static_simple(GST_TYPE_ELEMENT, "SilentDemux", sizeof(GstElementClass),
                                                     set_up_class, sizeof(GstElement), set_up, GTypeFlags{}));
  gst_type_find_register(nullptr, "video/x-stall", GST_RANK_PRIMARY, recognise, "stall", nullptr, nullptr,
                         nullptr);
}

TEST_F(MediaTest, AStalledPipelineEndsWithAnError) {
  register_silent_demuxer();
  write_atomically("film.stall", "STALL" + std::string(10'000, '.'));
  EXPECT_THAT(error_of([&] { cache.open("film.stall", {.patience = 300ms}); }),
              testing::HasSubstr("film.stall: reading it stalled"));
}

}  // namespace
}  // namespace dmcast::test
