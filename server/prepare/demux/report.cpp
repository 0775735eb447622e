#include "server/prepare/demux/report.hpp"

#include <fmt/core.h>

namespace dmcast::server::prepare::demux {

std::string name_of(const TrackReport& track) {
  static constexpr std::array kinds{"video", "audio", "subtitle", "data"};
  return fmt::format("{} track {} ({})", kinds.at(static_cast<std::size_t>(track.kind)), track.number + 1,
                     track.format);
}

std::optional<Note> note_on(const TrackReport& track) {
  using enum Fate;
  const bool video = track.kind == TrackKind::video;
  const bool wanted = video || track.kind == TrackKind::audio;
  const std::string why = track.reason.empty() ? "" : ": " + track.reason;
  if (track.fate == left_out || track.fate == unreadable || !wanted) {
    return Note{track.fate == unreadable, fmt::format("{} left out{}", name_of(track), why)};
  }
  if (track.fate != transcoded) return std::nullopt;
  return Note{false, fmt::format("{} transcoded to {}{}", name_of(track), video ? "H.264" : "AAC", why)};
}

}  // namespace dmcast::server::prepare::demux
