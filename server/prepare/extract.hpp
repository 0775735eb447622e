#pragma once

#include "server/prepare/convert.hpp"
#include "server/prepare/demux/demuxer.hpp"
#include "server/prepare/spool.hpp"

namespace dmcast::server::prepare {

/// A file taken apart.
struct Extraction : demux::SourceReport {
  std::map<std::size_t, Spool> spools;  ///< By the track's place in the source; none is empty.
  bool unknown_container = false;
  std::optional<demux::Pipeline::Event> error;  ///< What ended the reading early.
};

/// Reads the file once, telling its progress from 0 to 1. Throws Retry, BadInput or Failure.
Extraction extract(const Conversion& conversion, const demux::TrackOverrides& overrides);

}  // namespace dmcast::server::prepare
