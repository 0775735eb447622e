#include "common/ts/program.hpp"

#include <tuple>

namespace dmcast::ts {
namespace {

const ProgramMap::Stream* video_in(const ProgramMap& map) {
  const auto found =
      std::ranges::find_if(map.streams, [](const auto& s) { return video_codec_of(s.type).has_value(); });
  return found != map.streams.end() ? &*found : nullptr;
}

}  // namespace

ProgramFollower::Table ProgramFollower::add(const TsPacket& packet) {
  if (!packet.body.empty()) carried_[packet.pid] = true;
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

ByteString ProgramFollower::pat() const {
  const bool opens_with_nothing =
      map_ && chosen_ != programs_.front() && worth_of(programs_.front().number) == 0;
  if (!map_ || (!lists_choice_ && !opens_with_nothing)) return pat_;
  return make_pat(chosen_, static_cast<std::uint16_t>(pat_[3] << 8 | pat_[4]));
}

bool ProgramFollower::is_unwanted(Pid pid) const {
  if (!lists_choice_ || pid < first_program_pid) return false;
  return !map_ ||
         (pid != map_->pcr_pid && std::ranges::count(map_->streams, pid, &ProgramMap::Stream::pid) == 0);
}

int ProgramFollower::worth_of(std::uint16_t number) const {
  const auto map = maps_.find(number);
  if (map == maps_.end()) return 0;
  const ProgramMap::Stream* picture = video_in(map->second);
  if (picture != nullptr && carried_[picture->pid]) return 2;
  return std::ranges::any_of(map->second.streams, [&](const auto& stream) { return carried_[stream.pid]; })
             ? 1
             : 0;
}

bool ProgramFollower::take_pat(const ByteString& section) {
  if (section == pat_) return true;
  std::vector<ProgramEntry> programs = parse_pat(section);
  if (programs.empty()) return false;
  pat_ = section;
  if (programs == programs_) return true;

  programs_ = std::move(programs);
  maps_.clear();
  lists_choice_ = std::ranges::count(programs_, choice_.number, &ProgramEntry::number) > 0;
  readers_ = {{pat_pid, {}}};
  for (const ProgramEntry& program : programs_) readers_.try_emplace(program.pmt_pid);
  if (std::ranges::find(programs_, chosen_) == programs_.end() ||
      (lists_choice_ && chosen_.number != choice_.number)) {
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
  maps_[entry.number] = *map;
  if (map->streams.empty() || lacks_choice() || (lists_choice_ && entry.number != choice_.number))
    return false;
  const auto rank = [&](const ProgramEntry& program) {
    const bool has_picture = maps_.contains(program.number) && video_in(maps_[program.number]) != nullptr;
    return std::tuple(worth_of(program.number), has_picture,
                      programs_.end() - std::ranges::find(programs_, program));
  };
  if (map_ && entry != chosen_ && rank(entry) < rank(chosen_)) return false;
  chosen_ = entry;
  map_ = std::move(map);
  pmt_ = section;
  return true;
}

}  // namespace dmcast::ts
