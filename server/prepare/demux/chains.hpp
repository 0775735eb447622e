#pragma once

#include "server/prepare/demux/pipeline.hpp"

/// The elements between a demuxer and a track's frames.
namespace dmcast::server::prepare::demux {

/// A demuxer or depayloader, set up for our use.
std::vector<Element> unpacker(const std::string& factory);

/// The codec of a track that can be kept as it is.
std::optional<ts::Codec> carried_codec(const GstCaps* caps);

/// Cuts such a track into whole frames, unless its container has. Returns the pad that they leave by.
GstPad* add_parser(Pipeline& pipeline, GstPad* from, const GstCaps* caps, ts::Codec codec);

/// Each decodes a track and encodes it again, as upright 8-bit H.264 or as AAC.
GstPad* add_video_transcoder(Pipeline& pipeline, GstPad* from, const GstCaps* caps, bool live);
GstPad* add_audio_transcoder(Pipeline& pipeline, GstPad* from);

bool can_decode(const GstCaps* caps);

}  // namespace dmcast::server::prepare::demux
