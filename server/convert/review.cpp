#include "server/convert/review.hpp"

#include <algorithm>
#include <fstream>

#include "base/error.hpp"

namespace dmcast::server {
namespace {

using TrackKind = TrackReport::Kind;
using TrackFate = TrackReport::Fate;

/// A track may end this much before the time that it should: one frame, or a container's rounding.
constexpr Duration length_tolerance = 500ms;

std::string name_of(const TrackReport& track) {
  static constexpr std::array kinds{"video", "audio", "subtitle", "data"};
  return fmt::format("{} track {} ({})", kinds.at(static_cast<std::size_t>(track.kind)), track.number + 1,
                     track.format);
}

std::string in_seconds(Duration time) {
  return fmt::format("{:.1f}s", to_seconds(time));
}

/// What the bytes of a transport stream tell that its demuxer does not.
struct TsFaults {
  bool scrambled = false;
  bool cut = false;
};

TsFaults find_ts_faults(const std::filesystem::path& source) {
  ByteString head(256 << 10);
  std::ifstream file(source, std::ios::binary);
  file.read(reinterpret_cast<char*>(head.data()), std::ssize(head));
  head.resize(static_cast<std::size_t>(file.gcount()));
  for (const std::size_t prefix : {0UL, 4UL}) {  // M2TS puts a time before each packet
    const std::size_t stride = prefix + ts_packet_size;
    std::size_t packets = 0;
    std::size_t scrambled = 0;
    for (std::size_t at = prefix; at + ts_packet_size <= head.size() && head[at] == sync_byte; at += stride) {
      ++packets;
      if (parse_ts_packet(ByteView(head).subspan(at, ts_packet_size)).scrambled) ++scrambled;
    }
    if (packets > 2 && packets == head.size() / stride) {
      return {scrambled > packets / 4, std::filesystem::file_size(source) % stride != 0};
    }
  }
  return {};
}

[[noreturn]] void explain_nothing(const Extraction& extraction) {
  if (const auto& error = extraction.error; error) {
    if (error->unknown_type) throw BadInput("it is not a video, or its format is unknown");
    throw BadInput("it is damaged or cut short, and nothing in it plays: {}", error->text);
  }
  for (const TrackReport& track : extraction.tracks) {
    if (track.fate == TrackFate::kept || track.fate == TrackFate::transcoded) {
      throw BadInput("{} holds nothing that can be played", name_of(track));
    }
  }
  throw BadInput("it is not a video: it holds neither picture nor sound");
}

void check_readable(const Extraction& extraction) {
  const bool has_sound = std::ranges::any_of(
      extraction.tracks, [](const auto& track) { return track.kind == TrackKind::audio && track.frames > 0; });
  for (const TrackReport& track : extraction.tracks) {
    const bool spare = track.kind == TrackKind::audio && has_sound;
    if (track.fate == TrackFate::unreadable && !spare) throw BadInput("{}", track.reason);
  }
}

void check_for_still(const Extraction& extraction) {
  for (const TrackReport& track : extraction.tracks) {
    if (!track.still_format || track.frames != 1) continue;
    if (extraction.tracks.size() == 1) throw BadInput("it is not a video: it is a single picture");
    throw Retry{track.number, {Ruling::Action::leave_out, "it is cover art"}};
  }
}

void describe_track(const TrackReport& track, std::vector<Note>& notes) {
  const std::string name = name_of(track);
  const std::string why = track.reason.empty() ? "" : ": " + track.reason;
  const bool media = track.kind == TrackKind::video || track.kind == TrackKind::audio;
  if (track.fate == TrackFate::left_out || track.fate == TrackFate::unreadable || !media) {
    notes.push_back({track.fate == TrackFate::unreadable, fmt::format("{} left out{}", name, why)});
  } else if (track.frames == 0) {
    notes.push_back({true, name + " left out: it holds nothing that can be played"});
  } else if (track.fate == TrackFate::transcoded) {
    const char* target = track.kind == TrackKind::video ? "H.264" : "AAC";
    notes.push_back({false, fmt::format("{} transcoded to {}{}", name, target, why)});
  }
  if (track.last_read && track.last_written && *track.last_read - *track.last_written > length_tolerance) {
    notes.push_back({true, fmt::format("the last {} of {} could not be decoded",
                                       in_seconds(*track.last_read - *track.last_written), name)});
  }
}

std::optional<Note> note_on_length(const Extraction& extraction, bool cut_in_packet) {
  Duration reached{};
  for (const TrackReport& track : extraction.tracks) {
    reached = std::max({reached, track.last_read.value_or(0s), track.last_written.value_or(0s)});
  }
  const Duration declared = extraction.declared_length.value_or(0s);
  if (declared - reached > length_tolerance) {
    return Note{true, fmt::format("it is truncated: only {} of {} can be played", in_seconds(reached),
                                  in_seconds(declared))};
  }
  if (extraction.error) {
    return Note{true, "it is truncated or damaged, and plays only up to there: " + extraction.error->text};
  }
  if (cut_in_packet) return Note{true, "it is truncated, and plays as far as it goes"};
  return std::nullopt;
}

}  // namespace

std::vector<Note> review(const Extraction& extraction, const std::filesystem::path& source) {
  const TsFaults faults = find_ts_faults(source);
  if (faults.scrambled && extraction.spools.empty()) throw BadInput("it is encrypted");
  check_readable(extraction);
  if (extraction.spools.empty()) explain_nothing(extraction);
  if (extraction.error && !extraction.error->from_demuxer) {
    throw BadInput("it cannot be decoded: {}", extraction.error->text);
  }
  check_for_still(extraction);

  std::vector<Note> notes;
  for (const TrackReport& track : extraction.tracks) describe_track(track, notes);
  if (extraction.cover_art) notes.push_back({false, "cover art left out"});
  if (faults.scrambled) notes.push_back({true, "parts of it are encrypted, and left out"});
  if (const auto note = note_on_length(extraction, faults.cut)) notes.push_back(*note);
  return notes;
}

}  // namespace dmcast::server
