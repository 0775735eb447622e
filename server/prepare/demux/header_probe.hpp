#pragma once

#include "server/prepare/demux/gst.hpp"

namespace dmcast::server::prepare::demux {

/// What a demuxer says of a track before its first frame.
struct AnnouncedFormat {
  Owned<GstCaps> caps;
  Owned<GstEvent> tags;  ///< Such as its language; may be null.
};

/// Shows a demuxer the header of a file with one track. Our own readers find frames, and leave it to
/// GStreamer to know the hundreds of formats. The caps are null if the demuxer takes no interest in the
/// track.
AnnouncedFormat probe_header(const std::string& demuxer, std::string_view header);

/// Caps that nothing decodes, and that name a track for people, such as "video/XYZ1".
Owned<GstCaps> unknown_format(const std::string& family, std::string name);
/// The same for a track whose header the demuxer could make nothing of.
Owned<GstCaps> damaged_format(const std::string& family);

}  // namespace dmcast::server::prepare::demux
