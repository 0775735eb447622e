#pragma once

#include "server/convert/extract.hpp"

namespace dmcast::server {

/// Checks that each wanted track reached the output at its full length, and says what became of the rest.
/// Throws BadInput if there is no clip to be had, and Retry if the wrong track was taken for the video.
std::vector<Note> review(const Extraction& extraction);

}  // namespace dmcast::server
