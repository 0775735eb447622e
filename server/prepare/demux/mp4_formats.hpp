#pragma once

#include "server/prepare/demux/header_probe.hpp"
#include "server/prepare/mp4/movie.hpp"

namespace dmcast::server::prepare::demux {

/// One of the formats of an MP4's track, in GStreamer's terms. It always has caps.
AnnouncedFormat identify_format(FileView& file, const mp4::Movie& movie, const mp4::Track& track,
                                const mp4::SampleEntry& entry);

}  // namespace dmcast::server::prepare::demux
