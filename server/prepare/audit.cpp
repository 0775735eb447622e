#include "server/prepare/audit.hpp"

extern "C" {
#include <libavutil/pixdesc.h>
}

#include <algorithm>

#include "common/base/error.hpp"
#include "server/prepare/demux/demuxer.hpp"
#include "server/prepare/source_file.hpp"

namespace dmcast::server::prepare {
namespace {

/// The tracks of one kind that a clip would take from this input, in the input's order.
std::vector<demux::TrackReport> taken_from(demux::Input& input, const demux::TrackOverrides& overrides,
                                           demux::TrackKind kind) {
  std::vector<demux::TrackReport> tracks = demux::Demuxer(input, {.overrides = overrides}).tracks();
  std::erase_if(tracks, [&](const demux::TrackReport& track) {
    const AVCodecParameters& parameters = *input.streams()[track.number]->codecpar;
    return track.kind != kind || !track.is_taken() || (parameters.width == 0 && parameters.sample_rate == 0);
  });
  return tracks;
}

bool mentions(const std::vector<demux::Note>& notes, std::string_view words) {
  return std::ranges::any_of(
      notes, [&](const demux::Note& note) { return note.text.find(words) != std::string::npos; });
}

std::string fault_of_sound(const std::vector<demux::TrackReport>& wanted,
                           const std::vector<demux::TrackReport>& found) {
  if (found.size() < wanted.size()) return "a sound track is missing";
  if (!std::ranges::is_sorted(wanted, {}, [](const auto& track) { return track.format.precedence; }))
    return "its default sound track is not the first";
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    const ts::TrackFormat& right = wanted[i].format;
    const ts::TrackFormat& made = found[i].format;
    if (made.channels < std::min(right.channels, 6)) return "its sound has lost channels";
    if (made.language.empty() && !right.language.empty()) return "a sound track has lost its language";
    // Broadcasters mark ordinary sound as clean effects, and players take no notice.
    if (right.audio_type > ts::AudioType::clean_effects && made.audio_type != right.audio_type)
      return "a sound track has lost its mark";
  }
  return "";
}

std::string fault_of_picture(const demux::Input& input, const AVStream& stream, const AVCodecParameters& made,
                             bool transcoded) {
  const AVCodecParameters& source = *stream.codecpar;
  demux::PictureTags right = combine(input.stated_tags(stream), demux::tags_of(source));
  const std::string turning = demux::turning_filters(stream);
  if (!turning.empty() && !transcoded) return "its picture is not upright";
  if (transcoded && right.is_hdr()) return "its HDR is not tone-mapped";
  const AVPixFmtDescriptor* pixels = av_pix_fmt_desc_get(static_cast<AVPixelFormat>(source.format));
  if (transcoded && pixels != nullptr && (pixels->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) != 0) {
    right.range = made.color_range;
    right.matrix = demux::tags_of(made).matrix_at(made.width, made.height);
  }

  const auto shape_of = [](const AVCodecParameters& picture, AVRational pixel) {
    return av_mul_q(pixel.num > 0 ? pixel : AVRational{1, 1}, {picture.width, picture.height});
  };
  const AVRational shape = shape_of(source, right.pixel_aspect);
  if (!demux::is_same_aspect(turning.starts_with(",transpose") ? av_inv_q(shape) : shape,
                             shape_of(made, made.sample_aspect_ratio)))
    return "its picture has the wrong shape";
  right.pixel_aspect = made.sample_aspect_ratio;
  right.matrix = right.matrix_at(source.width, source.height);
  return looks_same(right, demux::tags_of(made), made.width, made.height) ? "" : "its colours are shifted";
}

}  // namespace

std::string fault_of_first_revision(const std::filesystem::path& source, const std::filesystem::path& clip,
                                    const std::vector<demux::Note>& notes,
                                    const std::function<void()>& on_wait) try {
  using enum demux::TrackKind;

  const SourceFile file(source, on_wait, 1 << 20);
  const std::unique_ptr<demux::Input> opened = file.open(0);
  demux::Input& input = *opened;
  if (mentions(notes, "its container is unknown") || input.is("gif")) return "its container was not read";
  const demux::TrackOverrides overrides = file.with_own_overrides(input, {});
  demux::Input made(clip, on_wait);
  if (std::string fault = fault_of_sound(taken_from(input, overrides, audio), taken_from(made, {}, audio));
      !fault.empty())
    return fault;

  const std::vector<demux::TrackReport> wanted = taken_from(input, overrides, video);
  const std::vector<demux::TrackReport> found = taken_from(made, {}, video);
  if (wanted.empty() || (found.empty() && wanted[0].still_format)) return "";
  if (found.empty()) return "its picture is missing";
  const auto is_video_before = [&](const AVStream* stream) {
    return demux::kind_of(*stream) == video && !demux::is_still_format(*stream);
  };
  if (mentions(notes, "one video track") &&
      std::ranges::any_of(input.streams().first(wanted[0].number), is_video_before))
    return "it has another picture than the default";
  return fault_of_picture(input, *input.streams()[wanted[0].number],
                          *made.streams()[found[0].number]->codecpar, mentions(notes, "transcoded to H.264"));
} catch (const BadInput& error) {
  return error.what();
}

}  // namespace dmcast::server::prepare
