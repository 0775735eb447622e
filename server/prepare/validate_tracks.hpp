#pragma once

#include "server/prepare/extract.hpp"

namespace dmcast::server::prepare {

/// Checks that each wanted track reached the output at its full length, and says what became of the rest.
/// Throws BadInput if there is no clip to be had, and Retry if the wrong track was taken for the video.
std::vector<demux::Note> validate_tracks(const Extraction& extraction);

}  // namespace dmcast::server::prepare
