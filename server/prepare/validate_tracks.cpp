#include "server/prepare/validate_tracks.hpp"

#include <algorithm>

#include "common/base/error.hpp"

namespace dmcast::server::prepare {
namespace {

/// A track may end this much before the time that it should: one frame, or a container's rounding.
constexpr Duration length_tolerance = 500ms;

std::string in_seconds(Duration time) {
  return fmt::format("{:.1f}s", to_seconds(time));
}

[[noreturn]] void explain_nothing(const Extraction& extraction) {
  if (extraction.cut_short) {
    throw BadInput(
        "it is truncated, and the index or the first frames, without which none of it plays, are missing");
  }
  if (const auto& error = extraction.error; error) {
    if (error->unknown_type) throw BadInput("it is not a video, or its format is unknown");
    throw BadInput("it is damaged or cut short, and nothing in it plays: {}", error->text);
  }
  for (const demux::TrackReport& track : extraction.tracks) {
    if (track.fate == demux::Fate::kept || track.fate == demux::Fate::transcoded) {
      throw BadInput("{} holds nothing that can be played", demux::name_of(track));
    }
  }
  throw BadInput("it is not a video: it holds neither picture nor sound");
}

void check_readable(const Extraction& extraction) {
  const bool has_sound = std::ranges::any_of(extraction.tracks, [](const auto& track) {
    return track.kind == demux::TrackKind::audio && track.frames > 0;
  });
  for (const demux::TrackReport& track : extraction.tracks) {
    const bool spare = track.kind == demux::TrackKind::audio && has_sound;
    if (track.fate == demux::Fate::unreadable && !spare) throw BadInput("{}", track.reason);
  }
}

void check_for_still(const Extraction& extraction) {
  for (const demux::TrackReport& track : extraction.tracks) {
    if (!track.still_format || track.frames != 1) continue;
    if (extraction.tracks.size() == 1) throw BadInput("it is not a video: it is a single picture");
    throw demux::Retry{track.number, {demux::TrackOverride::Action::leave_out, "it is cover art"}};
  }
}

void describe_track(const demux::TrackReport& track, bool truncated, std::vector<demux::Note>& notes) {
  const std::string name = demux::name_of(track);
  const bool wanted = track.kind == demux::TrackKind::video || track.kind == demux::TrackKind::audio;
  if (wanted && track.frames == 0 && track.fate != demux::Fate::left_out &&
      track.fate != demux::Fate::unreadable) {
    notes.push_back({true, name + " left out: it holds nothing that can be played"});
  } else if (const auto note = demux::note_on(track)) {
    notes.push_back(*note);
  }
  const auto wanted_end = std::max(track.last_read, truncated ? std::nullopt : track.edit_end);
  if (wanted_end && track.last_written && *wanted_end - *track.last_written > length_tolerance) {
    notes.push_back({true, fmt::format("the last {} of {} cannot be played",
                                       in_seconds(*wanted_end - *track.last_written), name)});
  }
}

std::optional<demux::Note> note_on_length(const Extraction& extraction) {
  Duration reached{};
  for (const demux::TrackReport& track : extraction.tracks) {
    reached = std::max({reached, track.last_read.value_or(0s), track.last_written.value_or(0s)});
  }
  const Duration declared = extraction.declared_length.value_or(0s);
  if (declared - reached > length_tolerance) {
    return demux::Note{true, fmt::format("it is truncated: only {} of {} can be played", in_seconds(reached),
                                         in_seconds(declared))};
  }
  if (extraction.error) {
    return demux::Note{true,
                       "it is truncated or damaged, and plays only up to there: " + extraction.error->text};
  }
  if (extraction.mpeg.truncated || extraction.cut_short)
    return demux::Note{true, "it is truncated, and plays as far as it goes"};
  return std::nullopt;
}

}  // namespace

std::vector<demux::Note> validate_tracks(const Extraction& extraction) {
  if (extraction.mpeg.scrambled && extraction.spools.empty()) throw BadInput("it is encrypted");
  check_readable(extraction);
  if (extraction.spools.empty()) explain_nothing(extraction);
  if (extraction.error && !extraction.error->from_demuxer) {
    throw BadInput("it cannot be decoded: {}", extraction.error->text);
  }
  check_for_still(extraction);

  std::vector<demux::Note> notes;
  const std::optional<demux::Note> truncation = note_on_length(extraction);
  for (const demux::TrackReport& track : extraction.tracks)
    describe_track(track, truncation.has_value(), notes);
  if (extraction.mpeg.programs > 1) {
    notes.push_back(
        {false, fmt::format("all but one of its {} programs left out", extraction.mpeg.programs)});
  }
  if (extraction.cover_art) notes.push_back({false, "cover art left out"});
  if (extraction.mpeg.scrambled) notes.push_back({true, "parts of it are encrypted, and left out"});
  if (extraction.unknown_container)
    notes.push_back(
        {true, "its container is unknown, so its sound is missing and its picture may be broken"});
  if (extraction.damaged) notes.push_back({true, "parts of it are damaged, and left out"});
  if (truncation) notes.push_back(*truncation);
  return notes;
}

}  // namespace dmcast::server::prepare
