extern "C" {
#include <libavfilter/buffersink.h>
#include <libavfilter/buffersrc.h>
#include <libavutil/pixdesc.h>
}

#include <tuple>

#include "common/base/error.hpp"
#include "server/prepare/demux/encoder.hpp"
#include "server/prepare/demux/web_picture.hpp"

namespace dmcast::server::prepare::demux {
namespace {

constexpr Duration keyframe_gap = 2s;
/// A longer wait for the next frame is a damaged timestamp.
constexpr Duration longest_slide = 1h;
constexpr AVRational video_time_base{1, 90'000};
/// Reference white is at 203 cd/m² (ITU-R BT.2408). What is darker stays as it is, and the rest is
/// compressed.
constexpr const char* tone_mapping =
    ",zscale=t=linear:npl=203,format=gbrpf32le,zscale=p=bt709,tonemap=mobius:desat=0,zscale=t=bt709:m=bt709:"
    "r=tv";

bool is_interlaced(const AVFrame& frame) {
#ifdef AV_FRAME_FLAG_INTERLACED
  return (frame.flags & AV_FRAME_FLAG_INTERLACED) != 0;
#else
  return frame.interlaced_frame != 0;
#endif
}

bool is_rgb(const AVFrame& frame) {
  return (av_pix_fmt_desc_get(static_cast<AVPixelFormat>(frame.format))->flags &
          (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) != 0;
}

class VideoEncoder final : public Encoder {
 public:
  VideoEncoder(FrameReader& output, const PictureTags& stated, std::string turning, Duration frame_length,
               bool live, const protocol::Convert& convert)
      : Encoder(output),
        stated_(stated),
        turning_(std::move(turning)),
        frame_length_(frame_length),
        live_(live),
        convert_(convert) {}

  void take(AVFrame& frame) override {
    const PictureTags tags = label(frame);
    interlaced_ |= is_interlaced(frame);
    const Form form{frame.width, frame.height, frame.format,  av_q2d(tags.pixel_aspect),
                    tags.range,  tags.matrix,  tags.transfer, interlaced_};
    if (!graph_ || form != form_) {
      finish();
      form_ = form;
      build_graph(frame, tags);
      start_codec(tags, frame);
    }
    const Duration next = last_time_ ? *last_time_ + frame_length_ : 0s;
    last_time_ = std::max(time_of(frame.pts).value_or(next), last_time_.value_or(-forever) + 1ms);
    frame.pts = last_time_->count();
    filter(&frame);
  }

  void finish() override {
    if (!graph_) return;
    filter(nullptr);
    encode(nullptr);
    graph_.reset();
  }

 private:
  using Form =
      std::tuple<int, int, int, double, AVColorRange, AVColorSpace, AVColorTransferCharacteristic, bool>;

  /// States all that a player would take for granted of the source, whose size may tell it another matrix.
  PictureTags label(AVFrame& frame) const {
    PictureTags tags = combine(stated_, tags_of(frame));
    if (tags.pixel_aspect.num <= 0) tags.pixel_aspect = {1, 1};
    if (tags.is_hdr() && tags.primaries == AVCOL_PRI_UNSPECIFIED) tags.primaries = AVCOL_PRI_BT2020;
    if (tags.is_hdr() && tags.matrix == AVCOL_SPC_UNSPECIFIED) tags.matrix = AVCOL_SPC_BT2020_NCL;
    tags.matrix = is_rgb(frame) ? PictureTags{}.matrix_at(frame.width, frame.height)
                                : tags.matrix_at(frame.width, frame.height);
    frame.sample_aspect_ratio = tags.pixel_aspect;
    frame.color_range = tags.range;
    frame.color_primaries = tags.primaries;
    frame.color_trc = tags.transfer;
    frame.colorspace = is_rgb(frame) ? AVCOL_SPC_RGB : tags.matrix;
    return tags;
  }

  void build_graph(const AVFrame& frame, const PictureTags& tags) {
    std::string text =
        fmt::format("buffer=video_size={}x{}:pix_fmt={}:time_base=1/1000000:pixel_aspect={}/{}", frame.width,
                    frame.height, frame.format, tags.pixel_aspect.num, tags.pixel_aspect.den);
    if (LIBAVFILTER_VERSION_MAJOR >= 10)
      text += fmt::format(":colorspace={}:range={}", +frame.colorspace, +frame.color_range);
    if (interlaced_) text += ",bwdif=mode=send_frame:deint=interlaced";
    const PictureSize size =
        fit_within(turning_.starts_with(",transpose") ? PictureSize{frame.height, frame.width}
                                                      : PictureSize{frame.width, frame.height},
                   convert_);
    text += fmt::format("{},scale=w={}:h={}:flags=bicubic+accurate_rnd", turning_,
                        size.width + size.width % 2, size.height + size.height % 2);
    if (tags.is_hdr()) {
      text += tone_mapping;
    } else {
      // YUV keeps its matrix.
      text += fmt::format(":in_range={}:out_range=tv", tags.is_full_range() ? "pc" : "auto");
      if (is_rgb(frame))
        text += tags.matrix == AVCOL_SPC_BT709 ? ":out_color_matrix=bt709" : ":out_color_matrix=smpte170m";
    }
    text += ",format=yuv420p,buffersink";
    graph_.reset(avfilter_graph_alloc());
    check(avfilter_graph_parse_ptr(graph_.get(), text.c_str(), nullptr, nullptr, nullptr),
          "convert its picture");
    source_ = graph_->filters[0];
    sink_ = graph_->filters[graph_->nb_filters - 1];
    check(avfilter_graph_config(graph_.get(), nullptr), "convert its picture");
  }

  void start_codec(PictureTags tags, const AVFrame& frame) {
    if (tags.is_hdr())
      tags = {.primaries = AVCOL_PRI_BT709, .transfer = AVCOL_TRC_BT709, .matrix = AVCOL_SPC_BT709};
    AVCodecContext& codec = create("libx264");
    codec.width = av_buffersink_get_w(sink_);
    codec.height = av_buffersink_get_h(sink_);
    codec.pix_fmt = AV_PIX_FMT_YUV420P;
    // The pixel's shape follows from the whole picture's, which turning and rounding the size do not change.
    AVRational shape = av_mul_q(frame.sample_aspect_ratio, {frame.width, frame.height});
    if (turning_.starts_with(",transpose")) shape = av_inv_q(shape);
    codec.sample_aspect_ratio = av_mul_q(shape, {codec.height, codec.width});
    codec.color_range = AVCOL_RANGE_MPEG;
    codec.color_primaries = tags.primaries;
    codec.color_trc = tags.transfer;
    codec.colorspace = tags.matrix;
    codec.time_base = video_time_base;
    codec.framerate = av_d2q(1 / to_seconds(frame_length_), 1001);
    codec.thread_count = 0;
    Dictionary::Values options{{"preset", "veryfast"}, {"crf", "20"}, {"forced-idr", "1"}};
    if (live_) options["tune"] = "zerolatency";
    if (const std::int64_t limit = convert_.video_bitrate.per_second; limit > 0) {
      codec.rc_max_rate = limit;
      codec.rc_buffer_size = static_cast<int>(limit);  // a second's worth
      codec.rc_initial_buffer_occupancy = codec.rc_buffer_size / 2;
    }
    start(options);
    last_keyframe_ = -forever;
  }

  /// Null drains the graph.
  void filter(AVFrame* frame) {
    check(av_buffersrc_add_frame(source_, frame), "convert its picture");
    const Owned<AVFrame> out(av_frame_alloc());
    for (; av_buffersink_get_frame(sink_, out.get()) >= 0; av_frame_unref(out.get())) {
      const Duration time(av_rescale_q(out->pts, av_buffersink_get_time_base(sink_), microseconds));
      if (convert_.web) repeat_until(time, *out);
      encode_at(time, *out);
    }
  }

  /// Shows a slide again and again, since HLS can be cut only where there is a frame.
  void repeat_until(Duration time, const AVFrame& next) {
    if (shown_ && time - last_keyframe_ < longest_slide) {
      while (time - last_keyframe_ > 2 * keyframe_gap) encode_at(last_keyframe_ + keyframe_gap, *shown_);
    }
    shown_.reset(av_frame_clone(&next));
  }

  void encode_at(Duration time, AVFrame& frame) {
    const bool is_due = time + frame_length_ / 2 >= last_keyframe_ + keyframe_gap;
    if (is_due) last_keyframe_ = time;
    frame.pict_type = is_due ? AV_PICTURE_TYPE_I : AV_PICTURE_TYPE_NONE;
    frame.pts = av_rescale_q(time.count(), microseconds, video_time_base);
    encode(&frame);
  }

  const PictureTags stated_;
  const std::string turning_;
  const Duration frame_length_;
  const bool live_;
  const protocol::Convert convert_;
  Owned<AVFrame> shown_;
  bool interlaced_ = false;
  Form form_;
  Owned<AVFilterGraph> graph_;
  AVFilterContext* source_ = nullptr;
  AVFilterContext* sink_ = nullptr;
  std::optional<Duration> last_time_;
  Duration last_keyframe_{};
};

}  // namespace

std::unique_ptr<Encoder> make_video_encoder(FrameReader& output, const PictureTags& stated,
                                            std::string turning, Duration frame_length, bool live,
                                            const protocol::Convert& convert) {
  return std::make_unique<VideoEncoder>(output, stated, std::move(turning), frame_length, live, convert);
}

}  // namespace dmcast::server::prepare::demux
