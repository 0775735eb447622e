#pragma once

#include "server/demux/frame_reader.hpp"
#include "server/demux/pipeline.hpp"
#include "server/demux/report.hpp"
#include "server/demux/rulings.hpp"
#include "server/demux/track_clock.hpp"

namespace dmcast::server {

/// One pad of a demuxer, and what is done with it.
struct Track {
  Owned<GstPad> pad;
  TrackClock clock;
  TrackReport report;
  /// What its frames carry as Frame::track: its own number, or that of the track that it continues.
  std::size_t output = 0;
  TrackFormat format;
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
void decide(Track& track, const GstCaps* caps, const Rulings& rulings, std::size_t others);

/// Throws BadInput unless a file of this type, which no demuxer opens, is a track by itself.
void require_bare_track(const GstCaps* caps);

}  // namespace dmcast::server
