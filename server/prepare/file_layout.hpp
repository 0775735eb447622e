#pragma once

#include <set>

#include "common/base/file_view.hpp"

/// The few facts about a container that libavformat does not tell.
namespace dmcast::server::prepare {

struct FileLayout {
  /// Its structure runs on past its end. The library takes that for the end.
  bool cut_short = false;
  /// An MP4 whose frames are elsewhere. The library reads other bytes in their place.
  bool refers_to_other_files = false;
  /// Of a Matroska file, by their places.
  std::set<std::size_t> disabled_tracks;
};
FileLayout read_layout(FileView& file);

/// From samples throughout a transport stream. The library takes a scrambled packet for a clear one.
struct TsSurvey {
  std::set<int> scrambled;  ///< PIDs
  std::set<int> clear;
  bool cut_short = false;
};
TsSurvey survey_ts(FileView& file);

}  // namespace dmcast::server::prepare
