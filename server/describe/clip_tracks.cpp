#include "server/describe/clip_tracks.hpp"

#include <fmt/core.h>

#include <cmath>

#include "common/ts/h264_format.hpp"
#include "server/prepare/demux/language.hpp"
#include "server/prepare/demux/track_plan.hpp"

namespace dmcast::server::describe {
namespace {

using prepare::demux::TrackKind;

std::string codec_name_of(const AVCodecParameters& track) {
  enum { he_aac = 4, he_aac_v2 = 28, hevc_main_10 = 2 };  // FFmpeg's numbers, whose names have changed
  switch (track.codec_id) {
    case AV_CODEC_ID_H264:
      return ts::H264Format::find(prepare::demux::bytes_of(track.extradata, track.extradata_size))
          .value_or(ts::H264Format{.profile = 100, .level = 40})
          .codec_name();
    case AV_CODEC_ID_HEVC:
      return fmt::format("hvc1.{}.L{}.B0",
                         track.profile == hevc_main_10  ? "2.4"
                         : track.profile > hevc_main_10 ? "4.10"
                                                        : "1.6",
                         std::max(track.level, 30));
    case AV_CODEC_ID_MPEG1VIDEO: return "mp4v.6A";
    case AV_CODEC_ID_MPEG2VIDEO: return "mp4v.61";
    case AV_CODEC_ID_MPEG4: return "mp4v.20";
    case AV_CODEC_ID_AAC:
    case AV_CODEC_ID_AAC_LATM:
      return track.profile == he_aac ? "mp4a.40.5" : track.profile == he_aac_v2 ? "mp4a.40.29" : "mp4a.40.2";
    case AV_CODEC_ID_MP1: return "mp4a.40.32";
    case AV_CODEC_ID_MP2: return "mp4a.40.33";
    case AV_CODEC_ID_MP3: return "mp4a.40.34";
    case AV_CODEC_ID_AC3: return "ac-3";
    default: return avcodec_get_name(track.codec_id);
  }
}

/// The earliest of the tracks of that kind.
std::optional<Duration> start_of(const prepare::demux::Input& input, TrackKind kind) {
  std::optional<Duration> start;
  for (const AVStream* stream : input.streams()) {
    if (prepare::demux::kind_of(*stream) != kind || stream->start_time == AV_NOPTS_VALUE) continue;
    start =
        std::min(start.value_or(forever),
                 Duration(av_rescale_q(stream->start_time, stream->time_base, prepare::demux::microseconds)));
  }
  return start;
}

}  // namespace

const AVStream* picture_of(const prepare::demux::Input& input) {
  for (const AVStream* stream : input.streams()) {
    if (prepare::demux::kind_of(*stream) == TrackKind::video) return stream;
  }
  return nullptr;
}

void describe_tracks(const prepare::demux::Input& clip, protocol::ClipDetails& details) {
  if (const AVStream* stream = picture_of(clip)) {
    const AVCodecParameters& picture = *stream->codecpar;
    const double pixel = picture.sample_aspect_ratio.num > 0 ? av_q2d(picture.sample_aspect_ratio) : 1;
    details.video_codec = codec_name_of(picture);
    details.width = prepare::demux::is_same_aspect(picture.sample_aspect_ratio, {1, 1})
                        ? picture.width
                        : static_cast<int>(std::lround(picture.width * pixel));
    details.height = picture.height;
  }
  for (const AVStream* stream : clip.streams()) {
    if (prepare::demux::kind_of(*stream) != TrackKind::audio) continue;
    const AVDictionaryEntry* language = av_dict_get(stream->metadata, "language", nullptr, 0);
    details.sounds.push_back(
        {.pid = static_cast<std::uint16_t>(stream->id),
         .codec = codec_name_of(*stream->codecpar),
         .language = language != nullptr ? prepare::demux::language_tag(language->value) : "",
         .channels = stream->codecpar->ch_layout.nb_channels,
         .describes_picture = (stream->disposition & AV_DISPOSITION_VISUAL_IMPAIRED) != 0});
  }
}

Duration estimate_origin(const prepare::demux::Input& source, const prepare::demux::Input& clip) {
  // Sound first, since a picture that begins between keyframes has lost its first frames.
  for (const TrackKind kind : {TrackKind::audio, TrackKind::video}) {
    const auto before = start_of(source, kind);
    const auto after = start_of(clip, kind);
    if (before && after)
      return *after - *before + prepare::demux::time_of(source.format().start_time).value_or(0s);
  }
  return prepare::demux::time_of(clip.format().start_time).value_or(0s);
}

}  // namespace dmcast::server::describe
