#pragma once

#include <bitset>

#include "common/ts/tables.hpp"

namespace dmcast::ts {

struct ProgramChoice {
  std::optional<std::uint16_t> number;
  bool strict =
      true;  ///< If not, a stream that does not list that program is followed as if none was asked for.
};

/// Follows one program of a transport stream through its tables: the one that is asked for, or else the first
/// whose picture is carried, or else the first of which anything is.
class ProgramFollower {
 public:
  enum class Table { none, pat, pmt };

  explicit ProgramFollower(ProgramChoice choice = {}) : choice_(choice) {}

  /// Says which of the program's tables the packet completed, whether or not that has changed.
  Table add(const TsPacket& packet);

  const std::optional<ProgramMap>& map() const { return map_; }
  /// The program's video track, if it has one.
  const ProgramMap::Stream* video() const;
  Pid pmt_pid() const { return chosen_.pmt_pid; }
  /// It lists this program alone if that was asked for, or if players would start with one that is not
  /// carried.
  ByteString pat() const;
  const ByteString& pmt() const { return pmt_; }

  const std::vector<ProgramEntry>& programs() const { return programs_; }
  /// Whether a program is asked for that the PAT does not list.
  bool lacks_choice() const {
    return choice_.number && choice_.strict && !programs_.empty() && !lists_choice_;
  }
  /// Whether the PID is one of a program that was not asked for.
  bool is_unwanted(Pid pid) const;

 private:
  bool take_pat(const ByteString& section);
  bool take_pmt(const ByteString& section, Pid pid);

  /// 0 for a program of which nothing is carried.
  int worth_of(std::uint16_t number) const;

  ProgramChoice choice_;
  std::map<Pid, SectionReader> readers_{{pat_pid, {}}};
  std::vector<ProgramEntry> programs_;
  bool lists_choice_ = false;
  std::map<std::uint16_t, ProgramMap> maps_;
  std::bitset<null_pid + 1> carried_;
  ProgramEntry chosen_;
  std::optional<ProgramMap> map_;
  ByteString pat_;
  ByteString pmt_;
};

}  // namespace dmcast::ts
