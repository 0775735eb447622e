#pragma once

#include <filesystem>

#include "common/protocol/convert.hpp"
#include "common/ts/muxer.hpp"
#include "server/prepare/demux/note.hpp"

namespace dmcast::server::prepare {

struct Conversion {
  std::filesystem::path source;
  std::filesystem::path scratch_folder;
  std::size_t payload_size = protocol::max_payload_size;
  protocol::Convert convert;
  /// Told the fraction done, often, on the calling thread. It may throw to end the work.
  std::function<void(double)> on_progress;
  /// Takes the payloads on the calling thread. The first is due at 0.
  ts::Muxer::Output on_payload;
  /// Reading that makes no progress for this long is given up.
  Duration patience = 30s;
};

struct Converted {
  std::vector<demux::Note> notes;
  Duration origin{};  ///< The clip's timestamp for the source's time 0. It may lie before the clip's first.
};

/// Turns a media file into a clip's payloads. Throws BadInput with the cause if the file is at fault.
Converted convert(const Conversion& conversion);

}  // namespace dmcast::server::prepare
