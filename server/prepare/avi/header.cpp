#include "server/prepare/avi/header.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/crypto.hpp"

namespace dmcast::server::prepare::avi {
namespace {

constexpr std::uint64_t largest_header_chunk = 1 << 20;
/// A chunk's id gives its track in two decimal digits.
constexpr std::size_t most_tracks = 100;

/// Integers, floats, A-law, µ-law, and the extensible format that mostly holds one of these.
constexpr std::uint32_t pcm_codecs[] = {1, 3, 6, 7, 0xfffe};

/// Places in an `strh` chunk, and in the `strf` of video and of sound.
enum : std::uint64_t { scale_at = 20, rate_at = 24, start_at = 28, sample_size_at = 44, about_size = 56 };
enum : std::uint64_t { height_at = 8, depth_at = 14, compression_at = 16, extra_at = 40 };
enum : std::uint64_t {
  channels_at = 2,
  sample_rate_at = 4,
  byte_rate_at = 8,
  block_align_at = 12,
  bits_at = 14
};

std::string word(std::uint64_t value) {
  std::string bytes;
  for (const int shift : {0, 8, 16, 24}) bytes += static_cast<char>(value >> shift);
  return bytes;
}

std::string wrap(const std::string& id, const std::string& content) {
  return id + word(content.size()) + content + std::string(content.size() % 2, '\0');
}

std::string content_of(FileView& file, const Chunk& chunk) {
  return std::string(as_text(file.at(chunk.body(), std::min(chunk.size, largest_header_chunk))));
}

std::vector<Chunk> children(FileView& file, const Chunk& list) {
  std::vector<Chunk> chunks;
  const std::uint64_t end = std::min({list.end(), file.size(), list.start + 16 * largest_header_chunk});
  for (std::uint64_t at = list.first_child(); at + 8 <= end; at = chunks.back().next()) {
    chunks.push_back(chunk_at(file, at));
    if (chunks.back().id[0] == '\0') break;
  }
  return chunks;
}

Chunk first_of(const std::vector<Chunk>& chunks, std::string_view id) {
  const auto found = std::ranges::find(chunks, id, &Chunk::id);
  return found != chunks.end() ? *found : Chunk{};
}

void read_timing(FileView& file, const Chunk& overview, const Chunk& about, Track& track) {
  const double scale = field(file, about, scale_at);
  const double rate = field(file, about, rate_at);
  const Duration usual_frame(field(file, overview, 0));
  track.unit_seconds =
      scale > 0 && rate > 0 ? scale / rate : to_seconds(usual_frame > 0s ? usual_frame : 40ms);
  // Some writers leave rubbish here.
  if (const double start = field(file, about, start_at) * track.unit_seconds; start < 3600) {
    track.start = from_seconds(start);
  }
}

/// Writers disagree about what a unit of sound is, so the track's header is held against its format.
void read_sound_unit(FileView& file, const Chunk& about, const Chunk& format, Track& track) {
  enum { mp3 = 0x55, aac = 0xff };
  const std::uint32_t codec = field(file, format, 0, 2);
  const std::uint32_t block = field(file, format, block_align_at, 2);
  const std::uint32_t sample_size = field(file, about, sample_size_at);
  const double sample_rate = field(file, format, sample_rate_at);
  const double byte_rate = field(file, format, byte_rate_at);
  const auto count_bytes = [&](double per_second) {
    track.counts_bytes = true;
    track.unit_seconds = 1 / per_second;
  };
  // Such a size is the number of samples in a frame, and stands for "variable".
  const bool variable =
      sample_size == 0 || (sample_size == block && ((codec == mp3 && block == 1152) ||
                                                    (codec == aac && (block == 1024 || block == 4096))));
  const bool pcm = std::ranges::count(pcm_codecs, codec) > 0 &&
                   8 * block == field(file, format, channels_at, 2) * field(file, format, bits_at, 2);
  const bool shorter_than_any_frame = track.unit_seconds < 0.001;
  if (pcm && block * sample_rate > 0) {
    count_bytes(block * sample_rate);
  } else if (!variable) {
    count_bytes((block > 0 ? block : sample_size) / track.unit_seconds);
  } else if (shorter_than_any_frame && byte_rate > 0) {
    count_bytes(byte_rate);
  } else if (block > 4) {  // less is the size of a decoded sample, which is no block
    track.block_size = block;
  }
}

std::optional<Track> read_track(FileView& file, const Chunk& overview, const Chunk& list) {
  const std::vector<Chunk> parts = children(file, list);
  const Chunk about = first_of(parts, "strh");
  const Chunk format = first_of(parts, "strf");
  const std::string type = content_of(file, about).substr(0, 4);
  Track track{type == "vids" || type == "iavs" ? Track::Kind::video
              : type == "auds"                 ? Track::Kind::sound
              : type == "txts"                 ? Track::Kind::subtitles
                                               : Track::Kind::other};
  read_timing(file, overview, about, track);
  if (type == "auds") read_sound_unit(file, about, format, track);

  std::string format_bytes = content_of(file, format);
  if (type == "vids" && format_bytes.size() >= extra_at) {
    const auto height = static_cast<std::int32_t>(field(file, format, height_at));
    const bool uncompressed = field(file, format, compression_at) == 0;
    if (uncompressed && field(file, format, depth_at, 2) <= 8) return std::nullopt;
    track.compression = format_bytes.substr(compression_at, 4);
    track.extra = format_bytes.substr(extra_at);
    track.bottom_up = uncompressed && height > 0;
    // GStreamer does not know that a negative height stands for rows in their usual order.
    if (height < 0) format_bytes.replace(height_at, 4, word(-static_cast<std::uint64_t>(height)));
  }
  if (type == "auds") track.compression = fmt::format("{:#06x}", field(file, format, 0, 2));
  // avidemux gives up on a track whose sample size it doubts, and takes a rate of 0 for one frame a second.
  std::string about_bytes = content_of(file, about);
  about_bytes.resize(about_size);
  about_bytes.replace(sample_size_at, 4, word(0));
  if (field(file, about, scale_at) == 0 || field(file, about, rate_at) == 0) {
    about_bytes.replace(scale_at, 8, word(field(file, overview, 0)) + word(Duration::period::den));
  }
  std::string description = wrap("strh", about_bytes) + wrap("strf", format_bytes);
  for (const char* id : {"strd", "vprp"}) {
    if (const Chunk part = first_of(parts, id); part.size > 0)
      description += wrap(id, content_of(file, part));
  }
  track.header = wrap("RIFF", "AVI " +
                                  wrap("LIST", "hdrl" + wrap("avih", content_of(file, overview)) +
                                                   wrap("LIST", "strl" + description)) +
                                  wrap("LIST", "movi"));
  return track;
}

}  // namespace

std::uint64_t Track::units_in(std::uint64_t chunk_size) const {
  if (counts_bytes) return chunk_size;
  return block_size > 0 ? (chunk_size + block_size - 1) / block_size : 1;
}

Duration Track::time_at(std::uint64_t units) const {
  constexpr double century = 3.2e9;
  return start + from_seconds(std::min(static_cast<double>(units) * unit_seconds, century));
}

/// A frame's id is its track's number and two letters. Those that end in "pc" or "ix" are no frames.
std::optional<std::size_t> Header::track_of(const Chunk& chunk) const {
  const std::string& id = chunk.id;
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  if (!is_digit(id[0]) || !is_digit(id[1]) || id.ends_with("pc") || id.ends_with("ix")) return std::nullopt;
  const auto number = static_cast<std::size_t>((id[0] - '0') * 10 + id[1] - '0');
  return number < tracks.size() ? std::optional(number) : std::nullopt;
}

std::optional<Header> read_header(FileView& file) {
  const Chunk whole = chunk_at(file, 0);
  const Chunk list = chunk_at(file, whole.first_child());
  if (whole.id != "RIFF" || whole.list_type != "AVI " || list.list_type != "hdrl") return std::nullopt;
  Header header{.end = list.next()};
  const std::vector<Chunk> parts = children(file, list);
  for (const Chunk& part : parts) {
    if (part.list_type != "strl" || header.tracks.size() == most_tracks) continue;
    std::optional<Track> track = read_track(file, first_of(parts, "avih"), part);
    if (!track) return std::nullopt;
    header.tracks.push_back(std::move(*track));
  }
  if (header.tracks.empty()) return std::nullopt;
  return header;
}

}  // namespace dmcast::server::prepare::avi
