#pragma once

#include "server/prepare/demux/gst.hpp"
#include "server/ts/tables.hpp"

/// What a PMT's entry means, in GStreamer's terms.
namespace dmcast::server::prepare::demux {

/// `body` is the stream's first PES packet, or empty. Throws BadInput for an encrypted stream.
Owned<GstCaps> caps_of(const ts::ProgramMap::Stream& stream, protocol::ByteView body);

/// ISO 639-2, or empty.
std::string language_of(const ts::ProgramMap::Stream& stream);

/// Blu-ray mixes a TrueHD track with an AC-3 version of it. Only the latter is taken.
bool is_true_hd(const ts::ProgramMap::Stream& stream, protocol::ByteView body);

}  // namespace dmcast::server::prepare::demux
