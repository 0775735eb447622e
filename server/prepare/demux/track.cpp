#include "server/prepare/demux/track.hpp"

#include <gst/pbutils/pbutils.h>
#include <gst/tag/tag.h>

#include "server/prepare/demux/chains.hpp"
#include "server/prepare/demux/plugins.hpp"

namespace dmcast::server::prepare::demux {
namespace {

TrackKind kind_of(const std::string& type) {
  for (const char* sign : {"text", "subtitle", "subpicture", "caption", "x-ass", "x-ssa"}) {
    if (type.find(sign) != std::string::npos) return TrackKind::subtitles;
  }
  if (type.starts_with("video/") || type.starts_with("image/")) return TrackKind::video;
  return type.starts_with("audio/") ? TrackKind::audio : TrackKind::other;
}

bool is_encrypted(const std::string& type) {
  return type == "application/x-cenc" || type == "application/x-cbcs" || type == "application/x-webm-enc" ||
         type == "application/x-aavd";
}

std::string language_on(GstPad* pad) {
  const std::string tag = tag_on(pad, GST_TAG_LANGUAGE_CODE);
  const char* code = tag.empty() ? nullptr : gst_tag_get_language_code_iso_639_2B(tag.c_str());
  return code != nullptr ? code : "";
}

std::pair<Fate, std::string> fate_of(const Track& track, const GstCaps* caps, const TrackOverrides& overrides,
                                     std::size_t others) {
  if (track.report.kind == TrackKind::video && others > 0) return {Fate::left_out, one_video_only};
  if (const auto change = overrides.find(track.report.number); change != overrides.end()) {
    static constexpr std::array fates{Fate::transcoded, Fate::left_out, Fate::unreadable};
    return {fates.at(static_cast<std::size_t>(change->second.action)), change->second.reason};
  }
  if (track.report.kind == TrackKind::video) {
    const std::string orientation = tag_on(track.pad.get(), GST_TAG_IMAGE_ORIENTATION);
    if (!orientation.empty() && orientation != "rotate-0")
      return {Fate::transcoded, "it has to be turned upright"};
  } else if (track.report.kind != TrackKind::audio) {
    return {Fate::left_out, ""};
  } else if (others >= ts::max_tracks - 1) {
    return {Fate::left_out, fmt::format("a clip has at most {} audio tracks", ts::max_tracks - 1)};
  }
  return {carried_codec(caps) ? Fate::kept : Fate::transcoded, ""};
}

}  // namespace

void identify(TrackReport& report, const GstCaps* caps) {
  const std::string type = media_type(caps);
  if (is_encrypted(type)) throw BadInput("it is encrypted");
  report.kind = kind_of(type == "application/x-rtp" ? text_field(caps, "media") + "/" : type);
  report.format = describe(caps);
  report.still_format = type.starts_with("image/");
}

void decide(Track& track, const GstCaps* caps, const TrackOverrides& overrides, std::size_t others) {
  TrackReport& report = track.report;
  std::tie(report.fate, report.reason) = fate_of(track, caps, overrides, others);
  if (report.fate == Fate::transcoded && !can_decode(caps)) {
    report.fate = Fate::unreadable;
    report.reason = missing_plugin(caps).what();
  }
  const bool video = report.kind == TrackKind::video;
  const std::optional<ts::Codec> kept = report.fate == Fate::kept ? carried_codec(caps) : std::nullopt;
  track.format = {kept.value_or(video ? ts::Codec::h264 : ts::Codec::aac),
                  std::max(1, int_field(caps, "channels")), video ? "" : language_on(track.pad.get())};
}

void require_bare_track(const GstCaps* caps) {
  const std::string type = media_type(caps);
  constexpr int wrappers =
      GST_PBUTILS_CAPS_DESCRIPTION_FLAG_CONTAINER | GST_PBUTILS_CAPS_DESCRIPTION_FLAG_TAG;
  if ((gst_pb_utils_get_caps_description_flags(caps) & wrappers) != 0 && !package_for(type).empty()) {
    throw missing_plugin(caps);
  }
  if (kind_of(type) != TrackKind::video && kind_of(type) != TrackKind::audio) {
    throw BadInput("it is not a video: it holds {}", type == "text/plain" ? "text" : describe(caps));
  }
}

}  // namespace dmcast::server::prepare::demux
