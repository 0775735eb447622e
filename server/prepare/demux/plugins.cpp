#include "server/prepare/demux/plugins.hpp"

#include <gst/pbutils/pbutils.h>

#include <mutex>

namespace dmcast::server::prepare::demux {
namespace {

struct Package {
  std::string_view name;
  std::string_view provides;  ///< Elements and media types, each between spaces.
};

constexpr Package packages[] = {
    {"gstreamer1.0-plugins-base",
     " decodebin audioconvert audioresample videoconvert videoscale application/ogg audio/ogg video/ogg"
     " video/x-theora audio/x-vorbis audio/x-opus "},
    {"gstreamer1.0-plugins-good",
     " qtdemux avidemux aacparse ac3parse mpegaudioparse deinterlace videoflip udpsrc rtspsrc souphttpsrc"
     " rtpjitterbuffer rtpmp2tdepay"
     " video/quicktime audio/x-m4a application/x-3gp video/x-matroska audio/x-matroska video/webm audio/webm"
     " video/x-msvideo video/x-flv audio/x-wav application/x-id3 application/x-rtp video/x-vp8 video/x-vp9"
     " audio/x-flac audio/x-speex audio/x-alaw audio/x-mulaw image/jpeg image/png "},
    {"gstreamer1.0-plugins-bad",
     " h264parse h265parse mpegvideoparse mpeg4videoparse srtsrc video/x-av1 application/mxf"
     " application/x-hls audio/x-aiff "},
    {"gstreamer1.0-plugins-ugly",
     " x264enc video/x-ms-asf application/vnd.rn-realmedia audio/x-private1-lpcm audio/x-private-ts-lpcm "},
    {"gstreamer1.0-libav",
     " avenc_aac video/x-h263 video/x-h264 video/x-h265 video/mpeg video/x-divx video/x-msmpeg video/x-wmv"
     " video/x-flash-video video/x-vp6-flash video/x-prores video/x-dnxhd video/x-ffv video/x-huffyuv"
     " video/x-dv audio/mpeg audio/x-ac3 audio/x-eac3 audio/x-dts audio/x-true-hd audio/x-alac audio/x-wma"
     " audio/AMR audio/AMR-WB audio/x-adpcm audio/x-nellymoser "},
};

}  // namespace

void init_gstreamer() {
  static std::once_flag once;
  std::call_once(once, [] {
    gst_init(nullptr, nullptr);
    gst_pb_utils_init();
  });
}

std::string find_element(GstElementFactoryListType kind, const GstCaps* caps) {
  // RTP formats differ only in fields that may be absent.
  const bool exact = kind == GST_ELEMENT_FACTORY_TYPE_DEPAYLOADER;
  GList* all = gst_element_factory_list_get_elements(kind, GST_RANK_MARGINAL);
  GList* fitting = g_list_sort(gst_element_factory_list_filter(all, caps, GST_PAD_SINK, exact ? TRUE : FALSE),
                               gst_plugin_feature_rank_compare_func);
  std::string name;
  for (const GList* item = fitting; item != nullptr && name.empty(); item = item->next) {
    // These adaptive demuxers work only inside playbin3; each has an older twin that works anywhere.
    if (!std::string_view(GST_OBJECT_NAME(item->data)).ends_with("demux2"))
      name = GST_OBJECT_NAME(item->data);
  }
  gst_plugin_feature_list_free(fitting);
  gst_plugin_feature_list_free(all);
  return name;
}

std::string package_for(const std::string& element_or_type) {
  for (const Package& package : packages) {
    if (package.provides.find(' ' + element_or_type + ' ') != std::string_view::npos) {
      return std::string(package.name);
    }
  }
  return "";
}

BadInput missing_plugin(const GstCaps* caps) {
  const std::string type = media_type(caps);
  if (type.ends_with(damaged_subtype))
    return BadInput("its {} track's header is damaged", type.substr(0, type.find('/')));
  const std::string package = package_for(type);
  if (package.empty()) return BadInput("no installed GStreamer plugin reads its format, {}", describe(caps));
  return BadInput("{} needs a GStreamer plugin that is not installed; install the package {}", describe(caps),
                  package);
}

}  // namespace dmcast::server::prepare::demux
