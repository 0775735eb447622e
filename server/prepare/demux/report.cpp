#include "server/prepare/demux/report.hpp"

#include <fmt/core.h>

#include <array>

namespace dmcast::server::prepare::demux {

std::string name_of(const TrackReport& track) {
  static constexpr std::array kinds{"video", "audio", "subtitle", "", "data"};
  if (track.kind == TrackKind::cover_art) return "cover art";
  return fmt::format("{} track {} ({})", kinds.at(static_cast<std::size_t>(track.kind)), track.number + 1,
                     track.codec);
}

std::optional<Note> note_on(const TrackReport& track) {
  const std::string why = track.reason.empty() ? "" : ": " + track.reason;
  if (track.fate == Fate::other_program || (track.fate == Fate::kept && why.empty())) return std::nullopt;
  if (track.fate == Fate::kept) return Note{false, fmt::format("{} kept{}", name_of(track), why)};
  if (!track.is_taken())
    return Note{track.fate == Fate::unreadable, fmt::format("{} left out{}", name_of(track), why)};
  return Note{false, fmt::format("{} transcoded to {}{}", name_of(track),
                                 track.kind == TrackKind::video ? "H.264" : "AAC", why)};
}

}  // namespace dmcast::server::prepare::demux
