#include "server/ts/program.hpp"

namespace dmcast::server::ts {
namespace {

const ProgramMap::Stream* video_in(const ProgramMap& map) {
  const auto found =
      std::ranges::find_if(map.streams, [](const auto& s) { return video_codec_of(s.type).has_value(); });
  return found != map.streams.end() ? &*found : nullptr;
}

}  // namespace

ProgramFollower::Table ProgramFollower::add(const TsPacket& packet) {
  const auto reader = readers_.find(packet.pid);
  if (reader == readers_.end()) return Table::none;
  Table table = Table::none;
  for (const ByteString& section : reader->second.add(packet)) {
    if (packet.pid == pat_pid && take_pat(section)) table = Table::pat;
    if (packet.pid != pat_pid && take_pmt(section, packet.pid)) table = Table::pmt;
  }
  return table;
}

const ProgramMap::Stream* ProgramFollower::video() const {
  return map_ ? video_in(*map_) : nullptr;
}

bool ProgramFollower::take_pat(const ByteString& section) {
  if (section == pat_) return true;
  std::vector<ProgramEntry> programs = parse_pat(section);
  if (programs.empty()) return false;
  pat_ = section;
  if (programs == programs_) return true;

  programs_ = std::move(programs);
  seen_.clear();
  readers_ = {{pat_pid, {}}};
  for (const ProgramEntry& program : programs_) readers_.try_emplace(program.pmt_pid);
  if (std::ranges::find(programs_, chosen_) == programs_.end()) {
    map_.reset();
    pmt_.clear();
    chosen_ = {};
  }
  return true;
}

bool ProgramFollower::take_pmt(const ByteString& section, Pid pid) {
  if (section == pmt_ && pid == chosen_.pmt_pid) return true;
  std::optional<ProgramMap> map = parse_pmt(section);
  if (!map) return false;
  const ProgramEntry entry{map->number, pid};
  if (std::ranges::find(programs_, entry) == programs_.end()) return false;
  seen_.insert(entry.number);
  const bool better = !map_ || (video() == nullptr && video_in(*map) != nullptr);
  if (map->streams.empty() || (entry != chosen_ && !better)) return false;
  chosen_ = entry;
  map_ = std::move(map);
  pmt_ = section;
  return true;
}

}  // namespace dmcast::server::ts
