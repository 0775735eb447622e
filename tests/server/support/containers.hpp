#pragma once

#include <cstdint>
#include <string>
#include <vector>

/// Writes MP4 boxes and AVI chunks field by field, for the forms and faults that no muxer makes on request.
namespace dmcast::test {

inline std::string big_endian(std::int64_t value, int size = 4) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(value >> 8 * size);
  return bytes;
}

inline std::string words(const std::vector<std::int64_t>& values) {
  std::string bytes;
  for (const std::int64_t value : values) bytes += big_endian(value);
  return bytes;
}

inline std::string box(const std::string& type, const std::string& content) {
  return big_endian(8 + std::ssize(content)) + type + content;
}

using Rows = std::vector<std::vector<std::int64_t>>;

inline std::string table(const std::string& type, const Rows& rows) {
  std::string content = words({0, std::ssize(rows)});
  for (const auto& row : rows) content += words(row);
  return box(type, content);
}

/// `rest` is what follows the fields that every version has.
inline std::string sound_entry(const std::string& type, int version, int channels, int bits,
                               const std::string& rest = "") {
  return box(type, words({0, 1, version << 16, 0, channels << 16 | bits, 0, 0}) + rest);
}

struct Trak {
  std::string tables;  ///< All in `stbl` but `stsd`.
  std::int64_t id = 1;
  std::string handler = "vide";
  std::vector<std::string> entries{box("avc1", "")};
  Rows edits;  ///< Length in the movie's milliseconds, start, and rate.
  std::int64_t timescale = 1000;
  std::string more;  ///< Further boxes in `trak`.

  std::string bytes() const {
    std::string descriptions = words({0, std::ssize(entries)});
    for (const std::string& entry : entries) descriptions += entry;
    const std::string media = box("mdhd", words({0, 0, 0, timescale, 0, 0})) +
                              box("hdlr", words({0, 0}) + handler) +
                              box("minf", box("stbl", box("stsd", descriptions) + tables));
    return box("trak", box("tkhd", words({0, 0, 0, id})) +
                           (edits.empty() ? "" : box("edts", table("elst", edits))) + more +
                           box("mdia", media));
  }
};

/// A file whose first `media_size` bytes are an `mdat` box. `more` goes into its `moov`.
inline std::string mp4_file(std::size_t media_size, const std::vector<Trak>& tracks, std::string more = "") {
  for (const Trak& track : tracks) more += track.bytes();
  return box("mdat", std::string(media_size - 8, '.')) +
         box("moov", box("mvhd", words({0, 0, 0, 1000, 0})) + more);
}

inline std::string little_words(const std::vector<std::int64_t>& values) {
  std::string bytes;
  for (const std::int64_t value : values) {
    const std::string word = big_endian(value);
    bytes.append(word.rbegin(), word.rend());
  }
  return bytes;
}

inline std::string chunk(const std::string& id, const std::string& content) {
  return id + little_words({std::ssize(content)}) + content + std::string(content.size() % 2, '\0');
}

/// A unit of the track lasts `scale / rate` seconds.
inline std::string avi_track(const std::string& type, std::int64_t scale, std::int64_t rate,
                             std::int64_t sample_size = 0, std::int64_t block = 0, std::int64_t start = 0) {
  const std::string format = type == "vids"
                                 ? little_words({40, 16, 16, 24 << 16}) + "XVID" + std::string(20, '\0')
                                 : little_words({0x55, 48000, 0, block});
  return chunk(
      "LIST", "strl" +
                  chunk("strh", type + little_words({0, 0, 0, 0, scale, rate, start, 0, 0, 0, sample_size})) +
                  chunk("strf", format));
}

inline std::string avi_file(const std::string& tracks, const std::string& frames) {
  return chunk("RIFF", "AVI " + chunk("LIST", "hdrl" + chunk("avih", std::string(56, '\0')) + tracks) +
                           chunk("LIST", "movi" + frames));
}

}  // namespace dmcast::test
