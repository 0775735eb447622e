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
  /// Where it goes on with a new header, as files do that were joined. The library keeps to the first header.
  std::vector<std::uint64_t> joints;
  /// Of a Matroska file, by their places.
  std::set<std::size_t> disabled_tracks;
  /// The PIDs of a transport stream that have such packets. The library takes a scrambled one for a clear
  /// one.
  std::set<int> scrambled;
  std::set<int> clear;
};

/// A transport stream has to be read through, which stops after `limit` bytes.
FileLayout read_layout(FileView& file, std::uint64_t limit, const std::function<void()>& on_wait);

}  // namespace dmcast::server::prepare
