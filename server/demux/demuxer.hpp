#pragma once

#include <list>
#include <map>

#include "server/demux/frame_reader.hpp"
#include "server/demux/pipeline.hpp"
#include "server/demux/report.hpp"
#include "server/demux/ts_pads.hpp"
#include "server/ts/timing.hpp"

namespace dmcast::server {

/// What an earlier attempt learnt about a track.
struct Ruling {
  enum class Action { transcode, leave_out };
  Action action = Action::transcode;
  std::string reason;
};
/// By the track's place among those that the source announces.
using Rulings = std::map<std::size_t, Ruling>;

/// Thrown out of Pipeline::wait when the source has to be read again under a new ruling.
struct Retry {
  std::size_t track = 0;
  Ruling ruling;
};

/// False if that ruling was in force already, so that another attempt would end the same way.
bool adopt(Rulings& rulings, const Retry& retry);

/// Takes a source apart, through any nesting of containers, into frames that a transport stream carries:
/// those of one video track and of every audio track, kept if they can be and otherwise transcoded.
/// Tracks never wait for each other, so no interleaving can stall it. Tells the pipeline when all have ended.
class Demuxer {
 public:
  struct Options {
    bool live = false;
    Rulings rulings;
    /// Called one at a time. Frame::track is the track's place in the source; its times may be negative.
    std::function<void(const TrackFormat&, Frame)> on_frame;
    /// If set, is handed a transport stream whole rather than taken apart.
    std::function<void(GstPad*)> on_transport_stream;
  };

  /// The pipeline must be stopped before this is destroyed.
  Demuxer(Pipeline& pipeline, Options options);

  /// Reads a pad that gives bytes of unknown type.
  void read_bytes(GstPad* pad);
  /// Reads a pad that announces its type.
  void read(GstPad* pad);

  SourceReport report() const;
  /// Whether the source is a playlist of segments, such as HLS.
  bool is_segmented() const { return segmented_; }

 private:
  struct Track {
    std::size_t output = 0;  ///< Its own number, or that of the track that it continues.
    Owned<GstPad> pad;
    TrackReport report;
    TrackFormat format;
    bool opened = false;
    bool is_container = false;
    bool ended = false;
    bool continued = false;
    GstSegment segment{};
    Splicer::Track clock;
    std::optional<FrameReader> reader;
  };

  bool open_container(GstPad* pad, const GstCaps* caps);
  void open_transport_stream(GstPad* pad, const GstCaps* caps);
  GstPadProbeReturn on_event(Track& track, GstPadProbeInfo* info);
  GstPadProbeReturn on_data(Track& track, GstPadProbeInfo* info);
  static void identify(Track& track, const GstCaps* caps);
  void open(Track& track);
  void continue_ended_track(Track& track);
  void decide(Track& track, const GstCaps* caps);
  void connect(Track& track, const GstCaps* caps);
  void note_time(Track& track, GstBuffer* buffer);
  void end(Track& track);

  Pipeline& pipeline_;
  Options options_;
  mutable std::recursive_mutex mutex_;
  std::list<Track> tracks_;
  SourceReport report_;  ///< all but its tracks
  std::optional<TsPads> ts_pads_;
  /// In MPEG's transport and program streams, timestamps are readings of a clock that may jump.
  bool free_clock_ = false;
  bool stores_length_ = false;
  std::atomic<bool> segmented_ = false;
  Splicer splicer_;
};

}  // namespace dmcast::server
