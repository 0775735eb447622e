#include "server/prepare/demux/header_probe.hpp"

#include "server/prepare/demux/pipeline.hpp"
#include "server/prepare/demux/plugins.hpp"
#include "server/prepare/demux/source_pad.hpp"

namespace dmcast::server::prepare::demux {

AnnouncedFormat probe_header(const std::string& demuxer, std::string_view header) {
  Owned<GstPad> track;
  Pipeline pipeline;
  const auto attach = [&](GstPad* pad) {
    pipeline.on_pads(pipeline.add(pad, {{demuxer}})[0],
                     [&](GstPad* inner) { track.reset(GST_PAD(gst_object_ref(inner))); });
    pipeline.play();
  };
  const SourcePad::Listener listener{attach, [](GstPad*) {}};
  const SourcePad outlet("header", listener);
  outlet.push_open_segment(GST_FORMAT_BYTES);
  // A demuxer that is fed works on the feeder's thread. avidemux takes one step for each buffer, and its
  // first is the 12 bytes that name the file's kind.
  for (const std::string_view piece : {header.substr(0, 12), header.substr(12)}) {
    outlet.push(gst_buffer_new_memdup(piece.data(), piece.size()));
  }
  if (!track) return {};
  return {Owned<GstCaps>(gst_pad_get_current_caps(track.get())), tags_of_stream(track.get())};
}

Owned<GstCaps> unknown_format(const std::string& family, std::string name) {
  std::erase_if(name, [](char c) { return g_ascii_isalnum(c) == 0; });
  return Owned<GstCaps>(
      gst_caps_new_empty_simple((family + '/' + (name.empty() ? "unknown" : name)).c_str()));
}

Owned<GstCaps> damaged_format(const std::string& family) {
  return unknown_format(family, damaged_subtype);
}

}  // namespace dmcast::server::prepare::demux
