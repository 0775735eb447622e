#include "relay/viewers/hls/playlists.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "common/base/text.hpp"

namespace dmcast::relay::viewers::hls {
namespace {

/// What may stand between quotes in a tag.
std::string quotable(std::string text) {
  std::ranges::replace(text, '"', '\'');
  std::ranges::replace_if(
      text, [](unsigned char letter) { return letter < ' ' || letter == 0x7f; }, ' ');
  return text;
}

/// Writes the renditions of one group, whose names must differ.
class Group {
 public:
  Group(std::string type, std::string id, std::string folder)
      : type_(std::move(type)), id_(std::move(id)), folder_(std::move(folder)) {}

  struct Rendition {
    std::string track;
    std::string name;
    std::string language;
    bool is_default = false;
    std::string attributes;
  };

  std::string add(const Rendition& rendition) {
    const std::string first_choice = quotable(rendition.name);
    std::string name = first_choice;
    for (int count = 2; !names_.insert(name).second; ++count)
      name = fmt::format("{} {}", first_choice, count);
    const bool is_default = rendition.is_default && !std::exchange(has_default_, true);
    // Those that a player may choose by itself must differ in more than their names.
    const bool is_distinct = kinds_.insert(rendition.language + rendition.attributes).second;
    return fmt::format(
        "#EXT-X-MEDIA:TYPE={},GROUP-ID=\"{}\",NAME=\"{}\",{}DEFAULT={},AUTOSELECT={},{}URI=\"{}{}/{}\"\n",
        type_, id_, name,
        rendition.language.empty() ? "" : fmt::format("LANGUAGE=\"{}\",", quotable(rendition.language)),
        is_default ? "YES" : "NO", is_default || is_distinct ? "YES" : "NO", rendition.attributes, folder_,
        rendition.track, playlist_file);
  }

 private:
  std::string type_;
  std::string id_;
  std::string folder_;
  std::set<std::string> names_;
  std::set<std::string> kinds_;
  bool has_default_ = false;
};

std::string track_of(const protocol::SoundTrack& sound) {
  return fmt::format("{}{}", track::sound, sound.pid);
}

std::string sound_renditions(const std::vector<protocol::SoundTrack>& sounds, const std::string& folder) {
  Group group("AUDIO", "sound", folder);
  std::string text;
  for (const protocol::SoundTrack& sound : sounds) {
    std::string attributes = sound.channels > 0 ? fmt::format("CHANNELS=\"{}\",", sound.channels) : "";
    if (sound.describes_picture) attributes += "CHARACTERISTICS=\"public.accessibility.describes-video\",";
    const std::string name =
        (sound.language.empty() ? "Sound" : sound.language) + (sound.describes_picture ? " (described)" : "");
    text += group.add({track_of(sound), name, sound.language, true, attributes});
  }
  return text;
}

std::string subtitle_renditions(const std::vector<protocol::SubtitleTrack>& tracks,
                                const std::string& folder) {
  Group group("SUBTITLES", "subtitles", folder);
  std::string text;
  for (std::size_t place = 0; place < tracks.size(); ++place) {
    const protocol::SubtitleTrack& one = tracks[place];
    std::string name = !one.title.empty() ? one.title : one.language.empty() ? "Subtitles" : one.language;
    if (one.title.empty()) name += one.forced ? " (forced)" : one.hearing_impaired ? " (SDH)" : "";
    std::string attributes = one.forced ? "FORCED=YES," : "";
    if (one.hearing_impaired) {
      attributes +=
          "CHARACTERISTICS=\"public.accessibility.transcribes-spoken-dialog,"
          "public.accessibility.describes-music-and-sound\",";
    }
    text += group.add(
        {fmt::format("{}{}", track::subtitles, place), name, one.language, one.is_default, attributes});
  }
  return text;
}

/// Empty unless all are known.
std::string codecs_of(const protocol::ClipEntry& clip, const SegmentList& list) {
  std::vector<std::string> codecs;
  if (list.has_picture) codecs.push_back(clip.details.video_codec);
  for (const protocol::SoundTrack& sound : list.sounds) {
    if (std::ranges::count(codecs, sound.codec) == 0) codecs.push_back(sound.codec);
  }
  return std::ranges::count(codecs, "") > 0 ? "" : quotable(join(codecs, ","));
}

std::string head(std::chrono::seconds target, std::uint64_t first_number) {
  return fmt::format("#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-TARGETDURATION:{}\n#EXT-X-MEDIA-SEQUENCE:{}\n",
                     target.count(), first_number);
}

void append_segment(std::string& text, const SegmentList& list, std::uint64_t number) {
  // Both ends are rounded, so that the errors do not add up.
  const auto milliseconds = list[number].end() / 1ms - list[number].begin / 1ms;
  fmt::format_to(std::back_inserter(text), "#EXTINF:{}.{:03},\n{}.ts\n", milliseconds / 1000,
                 milliseconds % 1000, number);
}

}  // namespace

std::string master_playlist(const protocol::ClipEntry& clip, const SegmentList& list,
                            const std::string& folder, Duration start) {
  const protocol::ClipDetails& details = clip.details;
  const bool apart = list.sounds.size() > 1;
  std::string text = "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-INDEPENDENT-SEGMENTS\n";
  if (start > 0s) text += fmt::format("#EXT-X-START:TIME-OFFSET={:.3f}\n", to_seconds(start));
  if (apart) text += sound_renditions(list.sounds, folder);
  text += subtitle_renditions(details.subtitles, folder);

  // A segment may be shorter than the two seconds that the peak was taken over, and a sound that is sent
  // apart has tables and a clock of its own.
  text += fmt::format("#EXT-X-STREAM-INF:BANDWIDTH={}",
                      list.peak_rate.per_second * 21 / 20 + (apart ? 50'000 : 0));
  if (list.average_rate > BitRate())
    text += fmt::format(",AVERAGE-BANDWIDTH={}", list.average_rate.per_second);
  if (const std::string codecs = codecs_of(clip, list); !codecs.empty())
    text += fmt::format(",CODECS=\"{}\"", codecs);
  if (details.width > 0 && details.height > 0)
    text += fmt::format(",RESOLUTION={}x{}", details.width, details.height);
  if (apart) text += ",AUDIO=\"sound\"";
  if (!details.subtitles.empty()) text += ",SUBTITLES=\"subtitles\"";
  const std::string main = !apart             ? std::string(track::all)
                           : list.has_picture ? std::string(track::picture)
                                              : track_of(list.sounds.front());
  return fmt::format("{}\n{}{}/{}\n", text, folder, main, playlist_file);
}

std::string stored_playlist(const SegmentList& list) {
  std::string text = head(list.target_duration(), 0) + "#EXT-X-PLAYLIST-TYPE:VOD\n";
  for (std::uint64_t number = 0; number < list.end_number(); ++number) append_segment(text, list, number);
  return text + "#EXT-X-ENDLIST\n";
}

std::string live_playlist(const SegmentList& list, std::uint64_t first, std::uint64_t end) {
  std::string text = head(list.target_duration(), first) +
                     fmt::format("#EXT-X-DISCONTINUITY-SEQUENCE:{}\n", list[first].silences_before);
  for (std::uint64_t number = first; number < end; ++number) {
    const bool after_silence =
        number > first && list[number].silences_before != list[number - 1].silences_before;
    if (after_silence) text += "#EXT-X-DISCONTINUITY\n";
    if (after_silence || number == first)
      text += fmt::format("#EXT-X-PROGRAM-DATE-TIME:{}\n", to_string(WallTime(list[number].begin)));
    append_segment(text, list, number);
  }
  return text;
}

std::string subtitle_playlist(Duration length) {
  return fmt::format("{}#EXT-X-PLAYLIST-TYPE:VOD\n#EXTINF:{:.3f},\n{}\n#EXT-X-ENDLIST\n",
                     head(std::chrono::ceil<std::chrono::seconds>(length), 0), to_seconds(length),
                     subtitle_file);
}

std::string with_timestamp_map(std::string_view text, std::int64_t first_timestamp) {
  return fmt::format("WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:{},LOCAL:00:00:00.000\n{}", first_timestamp,
                     split_once(text, '\n').second);
}

}  // namespace dmcast::relay::viewers::hls
