#pragma once

#include "server/prepare/demux/note.hpp"
#include "server/ts/splitter.hpp"

namespace dmcast::server::prepare::demux {

enum class TrackKind { video, audio, subtitles, other };
enum class Fate { empty, kept, transcoded, left_out, unreadable };

/// What became of one of the source's tracks.
struct TrackReport {
  std::size_t number = 0;
  TrackKind kind = TrackKind::other;
  Fate fate = Fate::empty;
  std::string format;  ///< for people
  std::string reason;  ///< for its fate, where the format alone does not explain that
  bool still_format = false;
  std::size_t frames = 0;
  /// The latest time on the track as it left the demuxer, and as it reached the output.
  std::optional<Duration> last_read;
  std::optional<Duration> last_written;
  std::optional<Duration> edit_end;  ///< Where its edit list says that it ends.
};

struct SourceReport {
  std::vector<TrackReport> tracks;
  bool cover_art = false;
  bool bare_video = false;                  ///< It was read as an MPEG video track that is in no container.
  bool cut_short = false;                   ///< Its structure runs on past its end.
  bool damaged = false;                     ///< Parts of it made no sense, and were passed over.
  std::optional<Duration> declared_length;  ///< where the container stores one
  ts::Splitter::Findings mpeg;
};

/// Such as "audio track 2 (Vorbis)".
std::string name_of(const TrackReport& track);

/// What the user should be told of a track's fate. Nothing for one that was simply kept.
std::optional<Note> note_on(const TrackReport& track);

}  // namespace dmcast::server::prepare::demux
