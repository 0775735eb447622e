#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "server/prepare/demux/encoder.hpp"
#include "server/prepare/demux/track_plan.hpp"

namespace dmcast::server::prepare::demux {
namespace {

/// Sound that is further than this from where its samples add up to has a gap or an overlap.
constexpr Duration timing_slack = 60ms;
/// A longer gap stays one.
constexpr Duration longest_silence = 2s;

/// The frame's channels by their speakers: the usual ones for their number, unless it names them all.
AVChannelLayout speakers_of(const AVFrame& frame) {
  AVChannelLayout layout = frame.ch_layout;
  const int channels = layout.nb_channels;
  if (channels > 2 && layout.order == AV_CHANNEL_ORDER_NATIVE) return layout;
  av_channel_layout_default(&layout, channels);
  if (layout.order != AV_CHANNEL_ORDER_NATIVE)
    layout = {AV_CHANNEL_ORDER_NATIVE, channels, {~std::uint64_t{0} >> std::max(0, 64 - channels)}};
  return layout;
}

/// How much of a speaker goes to each of 5.1's. One that 5.1 lacks keeps its power in the nearest.
std::array<double, 6> share_of(AVChannel speaker) {
  constexpr double half_power = M_SQRT1_2;
  switch (speaker) {
    case AV_CHAN_FRONT_LEFT:
    case AV_CHAN_FRONT_LEFT_OF_CENTER:
    case AV_CHAN_TOP_FRONT_LEFT:
    case AV_CHAN_WIDE_LEFT: return {1, 0, 0, 0, 0, 0};
    case AV_CHAN_FRONT_RIGHT:
    case AV_CHAN_FRONT_RIGHT_OF_CENTER:
    case AV_CHAN_TOP_FRONT_RIGHT:
    case AV_CHAN_WIDE_RIGHT: return {0, 1, 0, 0, 0, 0};
    case AV_CHAN_LOW_FREQUENCY:
    case AV_CHAN_LOW_FREQUENCY_2: return {0, 0, 0, 1, 0, 0};
    case AV_CHAN_BACK_LEFT:
    case AV_CHAN_SIDE_LEFT:
    case AV_CHAN_TOP_BACK_LEFT:
    case AV_CHAN_TOP_SIDE_LEFT:
    case AV_CHAN_SURROUND_DIRECT_LEFT: return {0, 0, 0, 0, 1, 0};
    case AV_CHAN_BACK_RIGHT:
    case AV_CHAN_SIDE_RIGHT:
    case AV_CHAN_TOP_BACK_RIGHT:
    case AV_CHAN_TOP_SIDE_RIGHT:
    case AV_CHAN_SURROUND_DIRECT_RIGHT: return {0, 0, 0, 0, 0, 1};
    case AV_CHAN_BACK_CENTER:
    case AV_CHAN_TOP_BACK_CENTER: return {0, 0, 0, 0, half_power, half_power};
    default: return {0, 0, 1, 0, 0, 0};
  }
}

/// How much of a speaker goes to the left and the right, as in ITU-R BS.775.
std::array<double, 2> stereo_share_of(AVChannel speaker) {
  const auto [left, right, centre, bass, back_left, back_right] = share_of(speaker);
  return {left + M_SQRT1_2 * (centre + back_left), right + M_SQRT1_2 * (centre + back_right)};
}

class AudioEncoder final : public Encoder {
 public:
  AudioEncoder(FrameReader& output, int channels, bool mixes_down)
      : Encoder(output), channels_(channels), mixes_down_(mixes_down) {}

  void take(AVFrame& frame) override {
    if (!mixes_down_ && aac_channels(frame.ch_layout.nb_channels) > channels_)
      throw MoreChannels{frame.ch_layout.nb_channels};
    if (!codec_) start_codec(frame);
    const AVChannelLayout speakers = speakers_of(frame);
    if (const Form form{frame.format, frame.sample_rate, speakers.u.mask}; form != form_) {
      if (resampler_) resample(nullptr);
      form_ = form;
      start_resampler(frame, speakers);
    }
    const Duration expected(
        av_rescale_q(position_ + av_audio_fifo_size(fifo_.get()), codec_->time_base, microseconds));
    const Duration late = time_of(frame.pts).value_or(expected) - expected;
    if (late < -2 * timing_slack) return;
    if (late > longest_silence) {
      add_silence(codec_->frame_size - av_audio_fifo_size(fifo_.get()));
      position_ = samples_in(Duration(frame.pts));
    } else if (late > timing_slack) {
      add_silence(static_cast<int>(samples_in(late)));
    }
    resample(&frame);
  }

  void finish() override {
    if (!codec_) return;
    resample(nullptr);
    if (const int rest = av_audio_fifo_size(fifo_.get()); rest > 0) add_silence(codec_->frame_size - rest);
    encode(nullptr);
  }

 private:
  using Form = std::tuple<int, int, std::uint64_t>;

  std::int64_t samples_in(Duration time) const {
    return av_rescale_q(time.count(), microseconds, codec_->time_base);
  }

  void start_codec(const AVFrame& frame) {
    AVCodecContext& codec = create("aac");
    av_channel_layout_from_mask(&codec.ch_layout, channels_ == 1   ? AV_CH_LAYOUT_MONO
                                                  : channels_ == 2 ? AV_CH_LAYOUT_STEREO
                                                                   : AV_CH_LAYOUT_5POINT1_BACK);
    codec.sample_fmt = AV_SAMPLE_FMT_FLTP;
    codec.sample_rate = frame.sample_rate % 11025 == 0 ? 44100 : 48000;
    codec.time_base = {1, codec.sample_rate};
    codec.bit_rate = std::min(80'000 * channels_, 384'000);
    start({{"aac_coder", "fast"}});
    fifo_.reset(av_audio_fifo_alloc(codec.sample_fmt, channels_, codec.frame_size));
    position_ = samples_in(time_of(frame.pts).value_or(0s));
  }

  void start_resampler(const AVFrame& frame, AVChannelLayout speakers) {
    SwrContext* resampler = nullptr;
    check(swr_alloc_set_opts2(&resampler, &codec_->ch_layout, codec_->sample_fmt, codec_->sample_rate,
                              &speakers, static_cast<AVSampleFormat>(frame.format), frame.sample_rate, 0,
                              nullptr),
          "convert its sound");
    resampler_.reset(resampler);
    // The resampler's own mix leaves out the speakers overhead, and refuses a layout that is lopsided.
    if (channels_ == 6 || speakers.nb_channels > channels_) {
      std::vector<double> matrix;
      for (std::size_t out = 0; std::cmp_less(out, channels_); ++out) {
        for (int in = 0; in < speakers.nb_channels; ++in) {
          const AVChannel speaker =
              av_channel_layout_channel_from_index(&speakers, static_cast<unsigned>(in));
          matrix.push_back(channels_ == 6 ? share_of(speaker)[out] : stereo_share_of(speaker)[out]);
        }
      }
      check(swr_set_matrix(resampler, matrix.data(), speakers.nb_channels), "mix its channels");
    }
    check(swr_init(resampler), "convert its sound");
  }

  Owned<AVFrame> make_frame(int samples) const {
    Owned<AVFrame> frame(av_frame_alloc());
    frame->format = codec_->sample_fmt;
    frame->ch_layout = codec_->ch_layout;
    frame->sample_rate = codec_->sample_rate;
    frame->nb_samples = std::max(samples, 1);
    check(av_frame_get_buffer(frame.get(), 0), "hold its sound");
    return frame;
  }

  /// Null drains the resampler.
  void resample(const AVFrame* in) {
    const int samples = in != nullptr ? in->nb_samples : 0;
    const Owned<AVFrame> out = make_frame(swr_get_out_samples(resampler_.get(), samples));
    auto** planes = in != nullptr ? const_cast<const std::uint8_t**>(in->extended_data) : nullptr;
    out->nb_samples = swr_convert(resampler_.get(), out->data, out->nb_samples, planes, samples);
    check(out->nb_samples, "convert its sound");
    add(*out);
  }

  void add_silence(int samples) {
    const Owned<AVFrame> silence = make_frame(samples);
    av_samples_set_silence(silence->data, 0, silence->nb_samples, channels_, codec_->sample_fmt);
    add(*silence);
  }

  void add(AVFrame& samples) {
    check(av_audio_fifo_write(fifo_.get(), reinterpret_cast<void**>(samples.data), samples.nb_samples),
          "hold its sound");
    while (av_audio_fifo_size(fifo_.get()) >= codec_->frame_size) {
      const Owned<AVFrame> frame = make_frame(codec_->frame_size);
      av_audio_fifo_read(fifo_.get(), reinterpret_cast<void**>(frame->data), frame->nb_samples);
      frame->pts = std::exchange(position_, position_ + frame->nb_samples);
      encode(frame.get());
    }
  }

  const int channels_;
  const bool mixes_down_;
  Form form_;
  Owned<SwrContext> resampler_;
  Owned<AVAudioFifo> fifo_;
  std::int64_t position_ = 0;  ///< Of the first sample that waits there.
};

}  // namespace

std::unique_ptr<Encoder> make_audio_encoder(FrameReader& output, int channels, bool mixes_down) {
  return std::make_unique<AudioEncoder>(output, channels, mixes_down);
}

}  // namespace dmcast::server::prepare::demux
