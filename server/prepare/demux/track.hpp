#pragma once

#include "server/prepare/demux/frame_reader.hpp"
#include "server/prepare/demux/pipeline.hpp"
#include "server/prepare/demux/report.hpp"
#include "server/prepare/demux/track_clock.hpp"
#include "server/prepare/demux/track_override.hpp"

namespace dmcast::server::prepare::demux {

/// One pad of a demuxer, and what is done with it.
struct Track {
  Owned<GstPad> pad;
  TrackClock clock;
  TrackReport report;
  /// What its frames carry as Frame::track: its own number, or that of the track that it continues.
  std::size_t output = 0;
  ts::TrackFormat format;
  std::optional<FrameReader> reader;  ///< Set if its frames are wanted.
  bool opened = false;
  bool is_container = false;
  bool ended = false;
  bool continued = false;
};

inline constexpr const char* one_video_only = "a clip has one video track";

/// Fills in the kind and format of a report. Throws BadInput for an encrypted track.
void identify(TrackReport& report, const GstCaps* caps);

/// Sets the fate of an identified track. `others` is how many of its kind are being taken already.
void decide(Track& track, const GstCaps* caps, const TrackOverrides& overrides, std::size_t others);

/// Throws BadInput unless a file of this type, which no demuxer opens, is a track by itself.
void require_bare_track(const GstCaps* caps);

}  // namespace dmcast::server::prepare::demux
