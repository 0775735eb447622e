#pragma once

#include "common/protocol/clip_details.hpp"
#include "server/prepare/demux/input.hpp"

namespace dmcast::server::describe {

/// The input's picture, if it has one that is more than cover art.
const AVStream* picture_of(const prepare::demux::Input& input);

/// Fills in the codecs, the picture's size and the sounds, from a clip's own transport stream.
void describe_tracks(const prepare::demux::Input& clip, protocol::ClipDetails& details);

/// The clip's timestamp for the source's time 0, judged by where a track begins in each.
Duration estimate_origin(const prepare::demux::Input& source, const prepare::demux::Input& clip);

}  // namespace dmcast::server::describe
