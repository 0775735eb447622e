#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavcodec/bsf.h>
#include <libavfilter/avfilter.h>
#include <libavformat/avformat.h>
#include <libavutil/audio_fifo.h>
#include <libswresample/swresample.h>
}

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "common/protocol/packet.hpp"

/// FFmpeg's libraries, with owners for their objects.
namespace dmcast::server::prepare::demux {

struct Free {
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(AVCodecContext* codec) const { avcodec_free_context(&codec); }
  void operator()(AVBSFContext* filter) const { av_bsf_free(&filter); }
  void operator()(AVFilterGraph* graph) const { avfilter_graph_free(&graph); }
  void operator()(AVAudioFifo* fifo) const { av_audio_fifo_free(fifo); }
  void operator()(SwrContext* resampler) const { swr_free(&resampler); }
};
template <typename Object>
using Owned = std::unique_ptr<Object, Free>;

/// The time base of every packet and frame once it has left its container.
inline constexpr AVRational microseconds{1, 1'000'000};

inline std::optional<Duration> time_of(std::int64_t stamp) {
  return stamp != AV_NOPTS_VALUE ? std::optional(Duration(stamp)) : std::nullopt;
}

inline protocol::ByteView bytes_of(const std::uint8_t* data, int size) {
  return {data, static_cast<std::size_t>(size)};
}

std::string error_text(int error);
/// Throws Failure if `result` is an error: "cannot `what`", with the cause.
void check(int result, std::string_view what);

/// Options for one of FFmpeg's calls, which takes out those that it knows.
class Dictionary {
 public:
  using Values = std::map<std::string, std::string>;

  explicit Dictionary(const Values& values);
  Dictionary(const Dictionary&) = delete;
  Dictionary& operator=(const Dictionary&) = delete;
  ~Dictionary() { av_dict_free(&dictionary_); }

  AVDictionary** get() { return &dictionary_; }

 private:
  AVDictionary* dictionary_ = nullptr;
};

/// What a demuxer has complained of. It is found through AVFormatContext::opaque.
struct Complaints {
  bool at_end = false;  ///< It wanted more than the source has.
  bool before_end = false;
  bool guessed_clock = false;  ///< A track's header does not say how fast it plays.
};

/// Silences FFmpeg's log, from which only the Complaints are taken.
void take_over_log();

}  // namespace dmcast::server::prepare::demux
