#include "server/prepare/demux/track_plan.hpp"

#include <algorithm>
#include <array>

#include "common/base/error.hpp"
#include "server/prepare/demux/language.hpp"
#include "server/prepare/demux/web_picture.hpp"

namespace dmcast::server::prepare::demux {
namespace {

bool is_marked(const AVStream& stream, int dispositions) {
  return (stream.disposition & dispositions) != 0;
}

std::string codec_name(const AVCodecParameters& parameters) {
  if (parameters.codec_id != AV_CODEC_ID_NONE) return avcodec_get_name(parameters.codec_id);
  std::array<char, AV_FOURCC_MAX_STRING_SIZE> tag{};
  return parameters.codec_tag > 0xff ? av_fourcc_make_string(tag.data(), parameters.codec_tag) : "unknown";
}

bool is_encrypted(const Input& input, const AVStream& stream) {
  static constexpr std::array<std::uint32_t, 4> sample_aes_types{0xc1, 0xc2, 0xcf, 0xdb};
  static constexpr std::array<std::uint32_t, 5> protected_tags{
      MKTAG('e', 'n', 'c', 'v'), MKTAG('e', 'n', 'c', 'a'), MKTAG('d', 'r', 'm', 'i'),
      MKTAG('d', 'r', 'm', 's'), MKTAG('a', 'a', 'v', 'd')};
  const std::uint32_t tag = stream.codecpar->codec_tag;
  return (input.is("mpegts") && std::ranges::count(sample_aes_types, tag) > 0) ||
         std::ranges::count(protected_tags, tag) > 0 ||
         av_dict_get(stream.metadata, "enc_key_id", nullptr, 0) != nullptr;
}

ts::TrackFormat sound_labels(const AVStream& stream) {
  using enum ts::AudioType;
  const AVDictionaryEntry* language = av_dict_get(stream.metadata, "language", nullptr, 0);
  return {
      .channels = stream.codecpar->ch_layout.nb_channels,
      .language = language != nullptr ? language_code(language->value) : "",
      .audio_type = is_marked(stream, AV_DISPOSITION_VISUAL_IMPAIRED | AV_DISPOSITION_DESCRIPTIONS)
                        ? described
                    : is_marked(stream, AV_DISPOSITION_HEARING_IMPAIRED) ? hearing_impaired
                    : is_marked(stream, AV_DISPOSITION_CLEAN_EFFECTS)    ? clean_effects
                                                                         : ordinary,
  };
}

void add_reason(TrackReport& report, std::string_view reason) {
  report.reason += fmt::format("{}{}", report.reason.empty() ? "" : "; ", reason);
}

void transcode_because(TrackReport& report, std::string_view reason) {
  report.fate = Fate::transcoded;
  add_reason(report, reason);
}

/// What its frames alone can show is left to WebPictureCheck.
void plan_web_picture(const AVStream& stream, const PictureTags& shown, const protocol::Convert& convert,
                      TrackReport& report) {
  const AVCodecParameters& picture = *stream.codecpar;
  if (report.fate == Fate::kept && (picture.codec_id != AV_CODEC_ID_H264 || shown.is_hdr()))
    transcode_because(report, "not every phone plays it");
  const PictureSize size = turning_filters(stream).starts_with(",transpose")
                               ? PictureSize{picture.height, picture.width}
                               : PictureSize{picture.width, picture.height};
  if (const PictureSize fitted = fit_within(size, convert); fitted != size)
    transcode_because(report, fmt::format("it is scaled down to {}x{}", fitted.width, fitted.height));
}

void plan_picture(const Input& input, const AVStream& stream, const protocol::Convert& convert,
                  TrackPlan& plan) {
  const AVCodecParameters& picture = *stream.codecpar;
  const PictureTags own = tags_of(picture);
  const PictureTags shown = combine(input.stated_tags(stream), own);
  if (!turning_filters(stream).empty()) transcode_because(plan.report, "it has to be turned upright");
  if (convert.web) plan_web_picture(stream, shown, convert, plan.report);
  if (plan.report.fate == Fate::kept && !looks_same(own, shown, picture.width, picture.height)) {
    constexpr const char* reason = "only its container gives its shape or colours";
    if (!TagWriter::can_write(picture, shown)) return transcode_because(plan.report, reason);
    add_reason(plan.report, fmt::format("{}, which are written into its headers", reason));
    plan.tags_to_write = shown;
  }
  if (plan.report.fate == Fate::transcoded && shown.is_hdr())
    add_reason(plan.report, "its HDR is tone-mapped");
}

void plan_sound(const AVStream& stream, const TrackOverride& change, bool web, TrackReport& report) {
  report.format = sound_labels(stream);
  report.format.precedence = precedence_of(stream, change);
  if (is_marked(stream, AV_DISPOSITION_COMMENT))
    add_reason(report, "a transport stream cannot mark it as a commentary");
  if (web && report.fate == Fate::kept && stream.codecpar->codec_id != AV_CODEC_ID_AAC)
    transcode_because(report, "not every phone plays it");
  if (web && report.format.channels > 2)
    transcode_because(report, fmt::format("its {} channels are mixed into stereo", report.format.channels));
  if (report.fate != Fate::transcoded) return;
  if (web) {
    report.format.channels = 2;
    return;
  }
  const int channels = std::max(report.format.channels, change.channels);
  report.format.channels = aac_channels(channels);
  if (channels > report.format.channels)
    add_reason(report, fmt::format("its {} channels are mixed into 5.1", channels));
}

}  // namespace

TrackKind kind_of(const AVStream& stream) {
  if (is_marked(stream, AV_DISPOSITION_ATTACHED_PIC)) return TrackKind::cover_art;
  switch (stream.codecpar->codec_type) {
    case AVMEDIA_TYPE_VIDEO: return TrackKind::video;
    case AVMEDIA_TYPE_AUDIO: return TrackKind::audio;
    case AVMEDIA_TYPE_SUBTITLE: return TrackKind::subtitles;
    default: return TrackKind::other;
  }
}

ts::Precedence precedence_of(const AVStream& stream, const TrackOverride& change) {
  using enum ts::Precedence;
  return change.disabled ? disabled : is_marked(stream, AV_DISPOSITION_DEFAULT) ? preferred : ordinary;
}

bool is_still_format(const AVStream& stream) {
  const AVCodecDescriptor* codec = avcodec_descriptor_get(stream.codecpar->codec_id);
  return codec != nullptr && codec->mime_types != nullptr &&
         std::string_view(codec->mime_types[0]).starts_with("image/");
}

bool is_text_format(const AVStream& stream) {
  const AVCodecDescriptor* codec = avcodec_descriptor_get(stream.codecpar->codec_id);
  return codec != nullptr && (codec->props & AV_CODEC_PROP_TEXT_SUB) != 0 &&
         avcodec_find_decoder(codec->id) != nullptr;
}

std::optional<ts::Codec> carried_codec(const AVCodecParameters& parameters) {
  using enum ts::Codec;
  switch (parameters.codec_id) {
    case AV_CODEC_ID_H264: return h264;
    case AV_CODEC_ID_HEVC: return h265;
    case AV_CODEC_ID_MPEG1VIDEO: return mpeg1_video;
    case AV_CODEC_ID_MPEG2VIDEO: return mpeg2_video;
    case AV_CODEC_ID_MPEG4: return mpeg4_video;
    case AV_CODEC_ID_AAC: return aac;
    case AV_CODEC_ID_AAC_LATM: return aac_latm;
    case AV_CODEC_ID_MP1:
    case AV_CODEC_ID_MP2:
    case AV_CODEC_ID_MP3: return mpeg_audio;
    case AV_CODEC_ID_AC3: return ac3;
    case AV_CODEC_ID_OPUS: return parameters.ch_layout.nb_channels <= 2 ? std::optional(opus) : std::nullopt;
    default: return std::nullopt;
  }
}

TrackPlan plan_track(const Input& input, const AVStream& stream, const TrackOverride& change,
                     const protocol::Convert& convert) {
  if (is_encrypted(input, stream)) throw BadInput("it is encrypted");
  const AVCodecParameters& parameters = *stream.codecpar;
  TrackPlan plan{{.number = static_cast<std::size_t>(stream.index),
                  .kind = kind_of(stream),
                  .codec = codec_name(parameters),
                  .reason = change.reason,
                  .still_format = is_still_format(stream)}};
  TrackReport& report = plan.report;
  const bool video = report.kind == TrackKind::video;
  if ((!video && report.kind != TrackKind::audio) || change.action == TrackOverride::Action::leave_out)
    return plan;

  const std::optional<ts::Codec> carried = carried_codec(parameters);
  report.fate = carried && change.action == TrackOverride::Action::none ? Fate::kept : Fate::transcoded;
  video ? plan_picture(input, stream, convert, plan) : plan_sound(stream, change, convert.web, report);
  report.format.codec = carried && report.fate == Fate::kept ? *carried
                        : video                              ? ts::Codec::h264
                                                             : ts::Codec::aac;
  if (report.fate == Fate::transcoded && avcodec_find_decoder(parameters.codec_id) == nullptr) {
    report.fate = Fate::unreadable;
    report.reason = fmt::format("FFmpeg's libraries cannot decode its format, {}", report.codec);
  }
  return plan;
}

}  // namespace dmcast::server::prepare::demux
