#include "server/prepare/mp4/init_segment.hpp"

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"

namespace dmcast::server::prepare::mp4 {
namespace {

constexpr std::uint64_t largest_header_box = 1 << 20;

std::string words(std::initializer_list<std::uint64_t> values) {
  std::string bytes;
  for (const std::uint64_t value : values) {
    for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(value >> shift);
  }
  return bytes;
}

std::string wrap(const std::string& type, const std::string& content) {
  return words({8 + content.size()}) + type + content;
}

}  // namespace

std::string init_segment(FileView& file, const Movie& movie, const Track& track, const SampleEntry& entry) {
  const auto copy = [&](const Box& box) {
    if (box.end - box.body > largest_header_box) throw BadInput("its header is damaged");
    return box ? wrap(box.type, std::string(as_text(file.at(box.body, box.end - box.body)))) : "";
  };
  const auto of_track = [&](std::string_view path) { return copy(find(file, track.box, path)); };
  const std::string tables = wrap("stsd", words({0, 1}) + copy(entry.box)) + wrap("stts", words({0, 0})) +
                             wrap("stsc", words({0, 0})) + wrap("stsz", words({0, 0, 0})) +
                             wrap("stco", words({0, 0}));
  const std::string media =
      of_track("mdia/mdhd") + of_track("mdia/hdlr") + wrap("minf", wrap("stbl", tables));
  return copy(find(file, {.end = movie.box.start}, "ftyp")) +
         wrap("moov", copy(find(file, movie.box, "mvhd")) +
                          wrap("trak", of_track("tkhd") + wrap("mdia", media)) +
                          wrap("mvex", wrap("trex", words({0, track.id, 1, 0, 0, 0}))));
}

}  // namespace dmcast::server::prepare::mp4
