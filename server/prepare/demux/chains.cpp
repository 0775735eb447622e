#include "server/prepare/demux/chains.hpp"

#include <gst/audio/audio.h>

#include <algorithm>
#include <cmath>

#include "server/prepare/demux/plugins.hpp"
#include "server/ts/framing.hpp"

namespace dmcast::server::prepare::demux {
namespace {

Element only(const std::string& caps) {
  return {"capsfilter", {{"caps", caps}}};
}

bool is_length_prefixed(const GstCaps* caps) {
  return text_field(caps, "stream-format") != "byte-stream" && !codec_data(caps).empty();
}

std::optional<ts::Codec> carried_aac(const GstCaps* caps) {
  const std::string form = text_field(caps, "stream-format");
  if (form == "loas") return ts::Codec::aac_latm;
  if (form == "adts" || ts::RawAac::parse(codec_data(caps))) return ts::Codec::aac;
  return std::nullopt;
}

std::vector<Element> parser_for(const GstCaps* caps, ts::Codec codec) {
  switch (codec) {
    case ts::Codec::h264:
    case ts::Codec::h265:
      if (is_length_prefixed(caps)) return {};
      return {{codec == ts::Codec::h264 ? "h264parse" : "h265parse"},
              only(media_type(caps) + ",stream-format=byte-stream,alignment=au")};
    case ts::Codec::mpeg1_video:
    case ts::Codec::mpeg2_video: return {{"mpegvideoparse"}};
    case ts::Codec::mpeg4_video:
      if (int_field(caps, "width") > 0)
        return {};  // a container that knows the size also stores whole frames
      return {{"mpeg4videoparse"}};
    case ts::Codec::aac:
      if (text_field(caps, "stream-format") != "adts") return {};
      return {{"aacparse"}};

    case ts::Codec::mpeg_audio: return {{"mpegaudioparse"}};
    case ts::Codec::ac3: return {{"ac3parse"}};
    case ts::Codec::aac_latm:  // aacparse would drop its first frames
    case ts::Codec::opus: return {};
  }
  return {};
}

GstPad* add_decoder_before(Pipeline& pipeline, GstPad* from, const std::vector<GstElement*>& encoder) {
  const auto decoder =
      pipeline.add(from, {{"decodebin", {{"force-sw-decoders", "true"}, {"async-handling", "true"}}}});
  GstPad* encoder_input = Pipeline::pad_of(encoder.front(), "sink");
  pipeline.on_pads(decoder[0], [encoder_input](GstPad* pad) {
    gst_pad_link_full(pad, encoder_input, GST_PAD_LINK_CHECK_NOTHING);
  });
  Pipeline::start(encoder);
  Pipeline::start(decoder);
  return Pipeline::pad_of(encoder.back(), "src");
}

/// Channels that come without positions cannot be mixed, so they get the usual ones for their number.
GstPadProbeReturn place_channels(GstPadProbeInfo* info) {
  GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
  if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS) return GST_PAD_PROBE_OK;
  GstCaps* caps = nullptr;
  gst_event_parse_caps(event, &caps);
  guint64 mask = 0;
  gst_structure_get(gst_caps_get_structure(caps, 0), "channel-mask", GST_TYPE_BITMASK, &mask, nullptr);
  const int channels = int_field(caps, "channels");
  if (mask != 0 || channels < 2) return GST_PAD_PROBE_OK;

  mask = channels <= 8 ? gst_audio_channel_get_fallback_mask(channels)
                       : (guint64{1} << std::min(channels, 28)) - 1;
  const Owned<GstCaps> placed(gst_caps_copy(caps));
  gst_caps_set_simple(placed.get(), "channel-mask", GST_TYPE_BITMASK, mask, nullptr);
  info->data = gst_event_new_caps(placed.get());
  gst_event_unref(event);
  return GST_PAD_PROBE_OK;
}

}  // namespace

std::vector<Element> unpacker(const std::string& factory) {
  // A fixed speed, higher than any, holds HLS to its best variant.
  if (factory == "hlsdemux") return {{factory, {{"connection-speed", "4000000"}}}};
  if (factory == "rtph264depay")
    return {{factory}, only("video/x-h264,stream-format=byte-stream,alignment=au")};
  if (factory == "rtph265depay")
    return {{factory}, only("video/x-h265,stream-format=byte-stream,alignment=au")};
  return {{factory}};
}

std::optional<ts::Codec> carried_codec(const GstCaps* caps) {
  const std::string type = media_type(caps);
  const int version = int_field(caps, "mpegversion");
  if (type == "video/x-h264") return ts::Codec::h264;
  if (type == "video/x-h265") return ts::Codec::h265;
  if (type == "video/mpeg" && version == 1) return ts::Codec::mpeg1_video;
  if (type == "video/mpeg" && version == 2) return ts::Codec::mpeg2_video;
  if (type == "video/mpeg" && version == 4) return ts::Codec::mpeg4_video;
  if (type == "video/x-divx" && int_field(caps, "divxversion") >= 4) return ts::Codec::mpeg4_video;
  if (type == "audio/mpeg") return version == 1 ? ts::Codec::mpeg_audio : carried_aac(caps);
  if (type == "audio/x-ac3") return ts::Codec::ac3;
  if (type == "audio/x-opus" && int_field(caps, "channel-mapping-family") == 0) return ts::Codec::opus;
  return std::nullopt;
}

GstPad* add_parser(Pipeline& pipeline, GstPad* from, const GstCaps* caps, ts::Codec codec) {
  const auto parser = pipeline.add(from, parser_for(caps, codec));
  Pipeline::start(parser);
  return parser.empty() ? from : Pipeline::pad_of(parser.back(), "src");
}

GstPad* add_video_transcoder(Pipeline& pipeline, GstPad* from, const GstCaps* caps, bool live) {
  const double rate = frame_rate(caps);
  const long frames_in_two_seconds = rate > 0 && rate <= 240 ? std::max(1L, std::lround(2 * rate)) : 50;
  Element encoder{"x264enc",
                  {{"speed-preset", "veryfast"},
                   {"pass", "qual"},
                   {"quantizer", "20"},
                   {"vbv-buf-capacity", "0"},  // otherwise the default bitrate caps the quality
                   {"key-int-max", std::to_string(frames_in_two_seconds)}}};
  if (live) encoder.properties.emplace_back("tune", "zerolatency");
  return add_decoder_before(
      pipeline, from,
      pipeline.add(nullptr, {{"videoconvert", {{"dither", "none"}}},
                             only("video/x-raw,format=I420"),
                             {"deinterlace", {{"fields", "top"}}},
                             {"videoflip", {{"video-direction", "auto"}}},
                             {"videoscale", {{"add-borders", "false"}}},
                             only("video/x-raw,width=[16,16384,2],height=[16,16384,2]"),
                             encoder,
                             only("video/x-h264,stream-format=byte-stream,alignment=au")}));
}

GstPad* add_audio_transcoder(Pipeline& pipeline, GstPad* from) {
  // Mono, stereo and 5.1 are the layouts that ADTS names and every player has.
  const auto encoder =
      pipeline.add(nullptr, {{"identity"},
                             {"audioconvert"},
                             {"audioresample"},
                             only("audio/x-raw,rate={48000,44100},channels=1;"
                                  "audio/x-raw,rate={48000,44100},channels=2,channel-mask=(bitmask)0x3;"
                                  "audio/x-raw,rate={48000,44100},channels=6,channel-mask=(bitmask)0x3f"),
                             {"avenc_aac", {{"aac-coder", "fast"}}}});
  GstPad* input = Pipeline::pad_of(encoder.front(), "sink");
  pipeline.probe(input, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, place_channels);
  // The decoder is not to choose its output by what the encoder takes: that is audioconvert's job.
  pipeline.probe(input, GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM, [](GstPadProbeInfo* info) {
    GstQuery* query = GST_PAD_PROBE_INFO_QUERY(info);
    if (GST_QUERY_TYPE(query) != GST_QUERY_ACCEPT_CAPS) return GST_PAD_PROBE_OK;
    gst_query_set_accept_caps_result(query, TRUE);
    return GST_PAD_PROBE_HANDLED;
  });
  return add_decoder_before(pipeline, from, encoder);
}

bool can_decode(const GstCaps* caps) {
  if (media_type(caps).ends_with("/x-raw")) return true;
  // A parser may yet change the details, so only the type is asked about.
  const Owned<GstCaps> type(gst_caps_new_empty_simple(media_type(caps).c_str()));
  return !find_element(GST_ELEMENT_FACTORY_TYPE_DECODER, type.get()).empty();
}

}  // namespace dmcast::server::prepare::demux
