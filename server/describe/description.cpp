#include "server/describe/description.hpp"

#include "common/base/error.hpp"
#include "common/ts/ts_packet.hpp"
#include "server/describe/clip_tracks.hpp"
#include "server/describe/companions.hpp"
#include "server/describe/poster.hpp"
#include "server/describe/subtitle_tracks.hpp"
#include "server/prepare/demux/track_plan.hpp"

namespace dmcast::server::describe {
namespace {

using prepare::demux::Input;

/// A frame with less is a fade or a blank slide.
constexpr double enough_contrast = 25;
constexpr std::size_t most_subtitle_tracks = 64;

void add_subtitles(Subtitles subtitles, const Subject& subject, Description& description) {
  // A timestamp is never negative, so the cues make up for a time 0 that is.
  for (Cue& cue : subtitles.cues) {
    cue.start += std::min<Duration>(description.origin, 0s);
    cue.end += std::min<Duration>(description.origin, 0s);
  }
  const std::string text = to_webvtt(std::move(subtitles.cues));
  std::vector<protocol::SubtitleTrack>& tracks = description.details.subtitles;
  std::string why = std::move(subtitles.left_out_because);
  if (why.empty() && text.empty()) why = "it holds no subtitles that can be read";
  if (text.size() > protocol::max_attachment_size) why = "its text is larger than 4MiB";
  if (tracks.size() == most_subtitle_tracks) why = fmt::format("a clip has at most {}", most_subtitle_tracks);
  if (!why.empty())
    return description.notes.push_back({true, fmt::format("{} left out: {}", subtitles.name, why)});
  subtitles.labels.text = subject.attach(text);
  if (std::ranges::any_of(tracks, &protocol::SubtitleTrack::is_default)) subtitles.labels.is_default = false;
  tracks.push_back(std::move(subtitles.labels));
}

/// Nothing if the picture cannot be decoded, which is no reason to do without the rest.
template <typename Make>
std::optional<Poster> unless_undecodable(Make make) try {
  return make();
} catch (const Failure&) {
  return std::nullopt;
}

std::optional<Poster> cover_art_of(Input& source) {
  for (const AVStream* stream : source.streams()) {
    if (prepare::demux::kind_of(*stream) == prepare::demux::TrackKind::cover_art)
      return unless_undecodable([&] { return poster_from(source, *stream); });
  }
  return std::nullopt;
}

Poster poster_from_picture(Input input) {
  const AVStream* picture = picture_of(input);
  if (picture == nullptr) throw BadInput("it holds no picture");
  return poster_from(input, *picture);
}

std::optional<Poster> best_frame_of(const Subject& subject) {
  std::optional<Poster> best;
  for (const std::uint64_t place : subject.poster_places) {
    auto poster = unless_undecodable([&] {
      return poster_from_picture({subject.clip, subject.on_wait, place, subject.clip_size});
    });
    if (poster && (!best || poster->contrast > best->contrast)) best = std::move(poster);
    if (best && best->contrast >= enough_contrast) break;
  }
  return best;
}

}  // namespace

Description describe_clip(const Subject& subject) {
  Input source(subject.source, subject.on_wait);
  const Input clip(subject.clip, subject.on_wait, 0, subject.clip_size);
  Description description{.origin = subject.origin.value_or(estimate_origin(source, clip))};
  protocol::ClipDetails& details = description.details;
  details.first_timestamp = std::chrono::round<ts::Ticks>(std::max<Duration>(description.origin, 0s)).count();
  describe_tracks(clip, details);
  std::optional<Poster> poster = cover_art_of(source);
  if (!poster && !details.video_codec.empty()) poster = best_frame_of(subject);
  if (poster) details.poster = subject.attach(poster->jpeg);
  for (Subtitles& track : read_subtitle_tracks(source, subject.on_wait))
    add_subtitles(std::move(track), subject, description);
  return description;
}

Description with_companions(Description description, const Subject& subject,
                            const std::vector<std::filesystem::path>& companions) {
  for (const std::filesystem::path& file : companions) {
    subject.on_wait();
    if (companion_kind(file) != CompanionKind::image) {
      add_subtitles(read_subtitle_file(subject.source, file), subject, description);
    } else if (const auto poster = unless_undecodable([&] {
                 return poster_from_picture({file, subject.on_wait});
               })) {
      description.details.poster = subject.attach(poster->jpeg);
    } else {
      description.notes.push_back(
          {true, file.filename().string() + " left out: it is not an image that can be read"});
    }
  }
  return description;
}

}  // namespace dmcast::server::describe
