#pragma once

#include "server/demux/gst.hpp"
#include "server/ts/tables.hpp"

/// What a PMT's entry means, in GStreamer's terms.
namespace dmcast::server {

/// `body` is the stream's first PES packet, or empty. Throws BadInput for an encrypted stream.
Owned<GstCaps> caps_of(const ProgramMap::Stream& stream, ByteView body);

/// ISO 639-2, or empty.
std::string language_of(const ProgramMap::Stream& stream);

/// Blu-ray mixes a TrueHD track with an AC-3 version of it. Only the latter is taken.
bool is_true_hd(const ProgramMap::Stream& stream, ByteView body);

}  // namespace dmcast::server
