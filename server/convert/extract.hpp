#pragma once

#include "server/convert/convert.hpp"
#include "server/convert/spool.hpp"
#include "server/demux/demuxer.hpp"

namespace dmcast::server {

/// A file taken apart.
struct Extraction : SourceReport {
  std::map<std::size_t, Spool> spools;  ///< By the track's place in the source; none is empty.
  bool unknown_container = false;
  std::optional<Pipeline::Event> error;  ///< What ended the reading early.
};

/// Reads the file once, telling its progress from 0 to 1. Throws Retry, BadInput or Failure.
Extraction extract(const Conversion& conversion, const Rulings& rulings);

}  // namespace dmcast::server
