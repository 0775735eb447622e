#include "server/describe/poster.hpp"

extern "C" {
#include <libavfilter/buffersink.h>
#include <libavfilter/buffersrc.h>
}

#include <cmath>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"

namespace dmcast::server::describe {
namespace {

using prepare::demux::check;
using prepare::demux::Owned;

/// Enough for a tile on a phone's screen, at some 20 kB.
constexpr double longest_poster_side = 480;
constexpr int poster_quantiser = 5;
constexpr std::int64_t most_image_pixels = 100'000'000;

Owned<AVFrame> first_picture(prepare::demux::Input& input, const AVStream& stream) {
  const Owned<AVCodecContext> codec(avcodec_alloc_context3(avcodec_find_decoder(stream.codecpar->codec_id)));
  check(avcodec_parameters_to_context(codec.get(), stream.codecpar), "decode its picture");
  codec->max_pixels = most_image_pixels;
  check(avcodec_open2(codec.get(), nullptr, nullptr), "decode its picture");
  const Owned<AVPacket> packet(av_packet_alloc());
  Owned<AVFrame> frame(av_frame_alloc());
  const bool attached = (stream.disposition & AV_DISPOSITION_ATTACHED_PIC) != 0;
  if (attached) avcodec_send_packet(codec.get(), &stream.attached_pic);
  for (int left = 2000; !attached && left > 0 && input.read(*packet); --left) {
    if (packet->stream_index != stream.index) continue;
    avcodec_send_packet(codec.get(), packet.get());
    if (avcodec_receive_frame(codec.get(), frame.get()) >= 0) return frame;
  }
  avcodec_send_packet(codec.get(), nullptr);
  if (avcodec_receive_frame(codec.get(), frame.get()) < 0) throw BadInput("it holds no picture");
  return frame;
}

Owned<AVFrame> scaled_down(AVFrame& frame) {
  const double width =
      frame.width * (frame.sample_aspect_ratio.num > 0 ? av_q2d(frame.sample_aspect_ratio) : 1);
  const double factor = std::min(1.0, longest_poster_side / std::max<double>(width, frame.height));
  const auto even = [&](double side) { return std::max(2L, 2 * std::lround(side * factor / 2)); };
  const std::string text = fmt::format(
      "buffer=video_size={}x{}:pix_fmt={}:time_base=1/1:pixel_aspect=1/1,"
      "scale=w={}:h={}:flags=area:out_range=pc:out_color_matrix=bt601,setsar=1,format=yuvj420p,buffersink",
      frame.width, frame.height, frame.format, even(width), even(frame.height));
  const Owned<AVFilterGraph> graph(avfilter_graph_alloc());
  graph->nb_threads = 1;
  check(avfilter_graph_parse_ptr(graph.get(), text.c_str(), nullptr, nullptr, nullptr), "scale its picture");
  AVFilterContext* source = graph->filters[0];
  AVFilterContext* sink = graph->filters[graph->nb_filters - 1];
  check(avfilter_graph_config(graph.get(), nullptr), "scale its picture");
  frame.pts = 0;
  check(av_buffersrc_add_frame(source, &frame), "scale its picture");
  Owned<AVFrame> out(av_frame_alloc());
  check(av_buffersink_get_frame(sink, out.get()), "scale its picture");
  return out;
}

double contrast_of(const AVFrame& frame) {
  double sum = 0;
  double squares = 0;
  for (int y = 0; y < frame.height; ++y) {
    for (const std::uint8_t luma :
         prepare::demux::bytes_of(frame.data[0] + y * frame.linesize[0], frame.width)) {
      sum += luma;
      squares += luma * luma;
    }
  }
  const double count = frame.width * frame.height;
  return std::sqrt(std::max(0.0, squares / count - std::pow(sum / count, 2)));
}

std::string jpeg_of(AVFrame& frame) {
  const Owned<AVCodecContext> codec(avcodec_alloc_context3(avcodec_find_encoder(AV_CODEC_ID_MJPEG)));
  codec->width = frame.width;
  codec->height = frame.height;
  codec->pix_fmt = AV_PIX_FMT_YUVJ420P;
  codec->color_range = AVCOL_RANGE_JPEG;
  codec->time_base = {1, 1};
  codec->flags |= AV_CODEC_FLAG_QSCALE | AV_CODEC_FLAG_BITEXACT;
  codec->global_quality = frame.quality = poster_quantiser * FF_QP2LAMBDA;
  frame.pict_type = AV_PICTURE_TYPE_NONE;
  check(avcodec_open2(codec.get(), nullptr, nullptr), "write a JPEG");
  const Owned<AVPacket> packet(av_packet_alloc());
  check(avcodec_send_frame(codec.get(), &frame), "write a JPEG");
  check(avcodec_receive_packet(codec.get(), packet.get()), "write a JPEG");
  return std::string(as_text(prepare::demux::bytes_of(packet->data, packet->size)));
}

}  // namespace

Poster poster_from(prepare::demux::Input& input, const AVStream& stream) {
  const Owned<AVFrame> frame = scaled_down(*first_picture(input, stream));
  return {jpeg_of(*frame), contrast_of(*frame)};
}

}  // namespace dmcast::server::describe
