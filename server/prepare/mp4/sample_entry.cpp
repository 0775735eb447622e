#include "server/prepare/mp4/sample_entry.hpp"

#include <algorithm>

#include "common/base/error.hpp"

namespace dmcast::server::prepare::mp4 {
namespace {

constexpr std::string_view encrypted_types[] = {"encv", "enca", "drmi", "drms", "aavd"};

/// A kind of sound whose packets are all alike.
struct Packing {
  std::string_view type;
  std::uint64_t samples = 1;
  std::uint64_t bytes_per_channel = 0;  ///< 0 where the entry's sample size tells it
};
constexpr Packing packings[] = {
    {"raw "},       {"NONE"},       {"twos"},       {"sowt"},         {"lpcm"},         {"ipcm"},
    {"fpcm"},       {"ulaw", 1, 1}, {"alaw", 1, 1}, {"in24", 1, 3},   {"in32", 1, 4},   {"fl32", 1, 4},
    {"fl64", 1, 8}, {"MAC3", 6, 2}, {"MAC6", 6, 1}, {"ima4", 64, 34}, {"agsm", 160, 33}};

void read_packing(FileView& file, SampleEntry& entry, bool quicktime) {
  Fields fields(file, entry.box);
  const std::uint64_t version = fields.skip(8).take(2);
  const std::uint64_t channels = fields.skip(6).take(2);
  const std::uint64_t bytes = (fields.take(2) + 7) / 8;
  fields.skip(8);

  const auto* known = std::ranges::find(packings, entry.box.type, &Packing::type);
  const bool is_known = known != std::end(packings);
  entry.pcm = is_known && known->samples == 1;
  if (quicktime && version == 2) {
    entry.packet_size = fields.skip(28).take(4);
    entry.packet_samples = fields.take(4);
  } else if (is_known) {
    entry.packet_samples = known->samples;
    entry.packet_size = channels * (known->bytes_per_channel > 0 ? known->bytes_per_channel : bytes);
  } else if (quicktime && version == 1) {
    entry.packet_samples = fields.take(4);
    entry.packet_size = fields.skip(4).take(4);
  }
  if (entry.packet_samples <= 1 && !entry.pcm) entry.packet_size = 0;
  entry.packet_samples = std::max<std::uint64_t>(1, entry.packet_samples);
}

}  // namespace

std::vector<SampleEntry> read_entries(FileView& file, const Box& descriptions, bool sound) {
  Fields fields(file, descriptions);
  const bool quicktime = fields.take(4) == 0;  // ISO's own later forms of entry raise this box's version
  const std::uint64_t count = fields.take(4);
  std::vector<SampleEntry> entries;
  for (Box box = box_at(file, descriptions.body + 8, descriptions.end); box && entries.size() < count;
       box = box_at(file, box.end, descriptions.end)) {
    if (std::ranges::count(encrypted_types, box.type) > 0) throw BadInput("it is encrypted");
    entries.push_back({box});
    if (sound) read_packing(file, entries.back(), quicktime);
  }
  return entries;
}

}  // namespace dmcast::server::prepare::mp4
