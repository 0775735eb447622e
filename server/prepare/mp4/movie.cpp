#include "server/prepare/mp4/movie.hpp"

#include <cmath>
#include <set>

#include "common/base/crypto.hpp"

namespace dmcast::server::prepare::mp4 {
namespace {

/// The field after a header's two dates: a track's id in `tkhd`, and the timescale in `mvhd` and `mdhd`.
std::uint64_t after_dates(FileView& file, const Box& header) {
  Fields fields(file, header);
  return fields.skip(2 * fields.take_time_size()).take(4);
}

std::int64_t timescale_in(FileView& file, const Box& header) {
  return std::max<std::int64_t>(1, static_cast<std::int64_t>(after_dates(file, header)));
}

MediaTime rescale(MediaTime time, std::int64_t from, std::int64_t to) {
  return std::llround(
      std::min(static_cast<double>(time) * static_cast<double>(to) / static_cast<double>(from), 0x1p58));
}

/// A row of an edit list: for this long in the movie's units, show the track from there, or nothing.
struct EditRow {
  MediaTime length = 0;
  MediaTime from = 0;

  bool is_pause() const { return from < 0; }
};

/// As players do, this takes every edit to run at normal speed.
std::vector<EditRow> read_edit_rows(FileView& file, const Box& track) {
  const Box list = find(file, track, "edts/elst");
  const std::size_t time_size = Fields(file, list).take_time_size();
  std::vector<EditRow> rows;
  for (Fields fields = rows_of(file, list, 2 * time_size + 4); !fields.at_end(); fields.skip(4)) {
    const MediaTime length = bounded(static_cast<MediaTime>(fields.take(time_size)));
    rows.push_back({std::max<MediaTime>(0, length), bounded(fields.take_signed(time_size))});
  }
  return rows;
}

std::vector<Edit> edits_of(const std::vector<EditRow>& rows, std::int64_t movie_timescale,
                           std::int64_t timescale, bool fragmented) {
  std::vector<Edit> edits;
  MediaTime movie_time = 0;
  const auto now = [&] { return Duration(rescale(movie_time, movie_timescale, Duration::period::den)); };
  std::optional<MediaTime> shown_until;  // absent after a pause
  for (const EditRow& row : rows) {
    // A header that is written before the length is known has none, or that of the first fragment.
    const bool open_ended = &row == &rows.back() && (fragmented || (row.length == 0 && edits.empty()));
    if (row.length == 0 && !open_ended) continue;
    if (row.is_pause()) {
      shown_until.reset();
    } else {
      const bool is_cut = !shown_until || std::abs(row.from - *shown_until) > timescale / movie_timescale;
      if (is_cut) edits.push_back({now(), row.from});
      shown_until = row.from + rescale(row.length, movie_timescale, timescale);
      edits.back().to = open_ended ? std::nullopt : shown_until;
    }
    movie_time = bounded(movie_time + row.length);
  }
  if (edits.empty()) edits.push_back({now()});
  return edits;
}

/// The part of a header's matrix that moves a point (x, y) to (ax + cy, bx + dy).
struct Matrix {
  double a, b, c, d;
};

Matrix matrix_in(FileView& file, const Box& header) {
  const std::uint64_t other_fields = header.type == "tkhd" ? 24 : 20;  // besides the version and three times
  Fields fields(file, header);
  fields.skip(3 * fields.take_time_size() + other_fields);
  const auto take = [&](std::uint64_t gap) { return static_cast<double>(fields.skip(gap).take_signed(4)); };
  const Matrix matrix{take(0), take(0), take(4), take(0)};
  return matrix.a * matrix.d != matrix.b * matrix.c ? matrix : Matrix{1, 0, 0, 1};
}

ts::Orientation orientation_of(FileView& file, const Box& movie, const Box& track) {
  const Matrix inner = matrix_in(file, find(file, track, "tkhd"));
  const Matrix outer = matrix_in(file, find(file, movie, "mvhd"));
  const auto mirrors = [](const Matrix& m) { return m.a * m.d < m.b * m.c; };
  // Mirroring leaves the direction "down" as it is, so where that ends up tells the turn.
  const double x = inner.c * outer.a + inner.d * outer.c;
  const double y = inner.c * outer.b + inner.d * outer.d;
  return {mirrors(inner) != mirrors(outer),
          std::abs(y) >= std::abs(x) ? (y > 0 ? 0 : 180) : (x < 0 ? 90 : 270)};
}

Track::Kind kind_of_track(FileView& file, const Box& track) {
  const Box handler = find(file, track, "mdia/hdlr");
  const std::string type(as_text(file.at(handler.body + 8, handler ? 4 : 0)));
  return type == "vide" ? Track::Kind::video : type == "soun" ? Track::Kind::sound : Track::Kind::other;
}

/// Chapters are a track of titles or of still pictures, which another track points to.
void mark_chapters(FileView& file, std::vector<Track>& tracks) {
  std::set<std::uint64_t> ids;
  for (const Track& track : tracks) {
    for (Fields named(file, find(file, track.box, "tref/chap")); !named.at_end();) {
      if (const std::uint64_t id = named.take(4); id != track.id) ids.insert(id);
    }
  }
  for (Track& track : tracks) {
    if (ids.contains(track.id) && track.kind != Track::Kind::sound) track.kind = Track::Kind::chapters;
  }
}

bool has_cover_art(FileView& file, const Box& movie) {
  return static_cast<bool>(find(file, find(file, movie, "udta/meta"), "ilst/covr", 4));
}

}  // namespace

bool looks_like_mp4(FileView& file) {
  constexpr std::string_view first_boxes[] = {"ftyp", "styp", "moov", "mdat", "wide", "free", "skip", "pnot"};
  return std::ranges::count(first_boxes, box_at(file, 0, file.size()).type) > 0;
}

std::optional<Movie> read_movie(FileView& file) {
  if (!looks_like_mp4(file)) return std::nullopt;
  Movie movie{find(file, root(file), "moov")};
  const Box extensions = find(file, movie.box, "mvex");
  movie.fragmented = static_cast<bool>(extensions);
  for (const Box& box : find_all(file, extensions, "trex")) {
    Fields fields(file, box);
    const std::uint64_t id = fields.skip(4).take(4);
    movie.defaults[id] = {fields.take(4), fields.take(4), fields.take(4), fields.take(4)};
  }
  const std::int64_t timescale = timescale_in(file, find(file, movie.box, "mvhd"));
  for (const Box& box : find_all(file, movie.box, "trak")) {
    Track track{box, after_dates(file, find(file, box, "tkhd")), kind_of_track(file, box),
                timescale_in(file, find(file, box, "mdia/mdhd")), orientation_of(file, movie.box, box)};
    track.entries =
        read_entries(file, find(file, box, "mdia/minf/stbl/stsd"), track.kind == Track::Kind::sound);
    track.edits = edits_of(read_edit_rows(file, box), timescale, track.timescale, movie.fragmented);
    movie.tracks.push_back(std::move(track));
  }
  if (movie.tracks.empty()) return std::nullopt;
  mark_chapters(file, movie.tracks);
  movie.cover_art = has_cover_art(file, movie.box);
  return movie;
}

}  // namespace dmcast::server::prepare::mp4
