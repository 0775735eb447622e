#pragma once

#include "common/ts/frame.hpp"
#include "server/prepare/demux/note.hpp"

namespace dmcast::server::prepare::demux {

enum class TrackKind { video, audio, subtitles, cover_art, other };
enum class Fate { kept, transcoded, left_out, unreadable, other_program };

/// What becomes of one of the source's tracks.
struct TrackReport {
  std::size_t number = 0;
  TrackKind kind = TrackKind::other;
  Fate fate = Fate::left_out;
  std::string codec;       ///< As FFmpeg names it.
  std::string reason;      ///< for its fate, where the codec alone does not explain that
  ts::TrackFormat format;  ///< As it is carried.
  bool still_format = false;
  std::size_t part = 0;  ///< Of a file that was joined from several.

  std::size_t packets = 0;  ///< As it left the container.
  std::size_t frames = 0;   ///< As it reached the output.
  std::optional<Duration> last_read;
  std::optional<Duration> last_written;
  bool damaged = false;  ///< Its decoder refused parts of it.

  bool is_taken() const { return fate == Fate::kept || fate == Fate::transcoded; }
};

/// Such as "audio track 2 (vorbis)".
std::string name_of(const TrackReport& track);

/// What the user should be told of a track's fate. Nothing for one that was simply kept.
std::optional<Note> note_on(const TrackReport& track);

}  // namespace dmcast::server::prepare::demux
