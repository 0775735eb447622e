#include "server/prepare/validate_tracks.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "server/prepare/source_file.hpp"

namespace dmcast::server::prepare {
namespace {

using demux::Fate;
using demux::Note;
using demux::TrackKind;
using demux::TrackReport;

/// A track may end this much before the time that it should: one frame, or a container's rounding.
constexpr Duration length_tolerance = 500ms;

std::string in_seconds(Duration time) {
  return fmt::format("{:.1f}s", to_seconds(time));
}

[[noreturn]] void explain_nothing(const Extraction& extraction) {
  if (extraction.cut_short) throw BadInput(truncated_beyond_use);
  if (!extraction.error.empty())
    throw BadInput("it is damaged or cut short, and nothing in it plays: {}", extraction.error);
  for (const TrackReport& track : extraction.tracks) {
    if (track.is_taken()) throw BadInput("{} holds nothing that can be played", name_of(track));
  }
  throw BadInput("it is not a video: it holds neither picture nor sound");
}

void check_readable(const Extraction& extraction) {
  const bool has_sound = std::ranges::any_of(extraction.tracks, [](const auto& track) {
    return track.kind == TrackKind::audio && track.frames > 0;
  });
  for (const TrackReport& track : extraction.tracks) {
    const bool spare = track.kind == TrackKind::audio && has_sound;
    if (track.fate == Fate::unreadable && !spare) throw BadInput("{}", track.reason);
  }
}

void check_choice_of_video(const Extraction& extraction) {
  const auto leave_out = [](const TrackReport& track, const char* reason) {
    return demux::Retry{track.part * tracks_in_a_part + track.number,
                        {demux::TrackOverride::Action::leave_out, reason}};
  };
  for (const TrackReport& track : extraction.tracks) {
    if (track.kind != TrackKind::video || !track.is_taken()) continue;
    const auto is_rival = [&](const TrackReport& other) {
      return &other != &track && other.kind == track.kind && other.part == track.part && other.packets > 0;
    };
    if (track.frames == 0 && std::ranges::any_of(extraction.tracks, is_rival))
      throw leave_out(track, "it holds nothing that can be played");
    if (!track.still_format || track.frames != 1) continue;
    if (extraction.tracks.size() == 1) throw BadInput("it is not a video: it is a single picture");
    throw leave_out(track, "it is cover art");
  }
}

void describe_track(const TrackReport& track, std::vector<Note>& notes) {
  if (track.kind == TrackKind::subtitles) return;  // they travel beside the clip, and are described with it
  const std::string name = name_of(track);
  if (track.is_taken() && track.frames == 0) {
    notes.push_back({true, name + " left out: it holds nothing that can be played"});
  } else if (const auto note = note_on(track)) {
    notes.push_back(*note);
  }
  if (track.damaged) notes.push_back({true, fmt::format("parts of {} are damaged, and left out", name)});
  if (track.last_read && track.last_written && *track.last_read - *track.last_written > length_tolerance) {
    notes.push_back({true, fmt::format("the last {} of {} cannot be played",
                                       in_seconds(*track.last_read - *track.last_written), name)});
  }
}

std::optional<Note> note_on_length(const Extraction& extraction) {
  Duration reached{};
  for (const TrackReport& track : extraction.tracks) {
    reached = std::max({reached, track.last_read.value_or(0s), track.last_written.value_or(0s)});
  }
  const Duration declared = extraction.declared_length.value_or(0s);
  if (declared - reached > length_tolerance) {
    return Note{true, fmt::format("it is truncated: only {} of {} can be played", in_seconds(reached),
                                  in_seconds(declared))};
  }
  if (extraction.cut_short) return Note{true, "it is truncated, and plays as far as it goes"};
  if (!extraction.error.empty())
    return Note{true, "it is truncated or damaged, and plays only up to there: " + extraction.error};
  return std::nullopt;
}

}  // namespace

std::vector<Note> validate_tracks(const Extraction& extraction) {
  if (extraction.scrambled && extraction.spools.empty()) throw BadInput("it is encrypted");
  check_readable(extraction);
  check_choice_of_video(extraction);
  if (extraction.spools.empty()) explain_nothing(extraction);

  std::vector<Note> notes;
  for (const TrackReport& track : extraction.tracks) {
    std::vector<Note> own;
    describe_track(track, own);
    std::ranges::copy_if(own, std::back_inserter(notes),
                         [&](const Note& note) { return std::ranges::count(notes, note) == 0; });
  }
  if (std::ranges::count(extraction.tracks, Fate::other_program, &TrackReport::fate) > 0)
    notes.push_back({false, fmt::format("all but one of its {} programs left out", extraction.programs)});
  if (extraction.scrambled) notes.push_back({true, "parts of it are encrypted, and left out"});
  if (extraction.guessed_clock)
    notes.push_back({true, "its header is damaged, so it may play at the wrong speed"});
  if (extraction.damaged) notes.push_back({true, "parts of it are damaged, and left out"});
  if (const auto truncation = note_on_length(extraction)) notes.push_back(*truncation);
  return notes;
}

}  // namespace dmcast::server::prepare
