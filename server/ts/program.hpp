#pragma once

#include <set>

#include "server/ts/tables.hpp"

namespace dmcast::server::ts {

/// Follows one program of a transport stream through its tables: the first with video, or else the first.
class ProgramFollower {
 public:
  enum class Table { none, pat, pmt };

  /// Says which of the program's tables the packet completed, whether or not that has changed.
  Table add(const TsPacket& packet);

  const std::optional<ProgramMap>& map() const { return map_; }
  /// The program's video track, if it has one.
  const ProgramMap::Stream* video() const;
  Pid pmt_pid() const { return chosen_.pmt_pid; }
  const ByteString& pat() const { return pat_; }
  const ByteString& pmt() const { return pmt_; }

  std::size_t program_count() const { return programs_.size(); }
  /// Whether no table still to come could change the choice.
  bool settled() const { return map_ && (video() != nullptr || seen_.size() == programs_.size()); }

 private:
  bool take_pat(const ByteString& section);
  bool take_pmt(const ByteString& section, Pid pid);

  std::map<Pid, SectionReader> readers_{{pat_pid, {}}};
  std::vector<ProgramEntry> programs_;
  std::set<std::uint16_t> seen_;
  ProgramEntry chosen_;
  std::optional<ProgramMap> map_;
  ByteString pat_;
  ByteString pmt_;
};

}  // namespace dmcast::server::ts
