#pragma once

#include <list>

#include "server/prepare/demux/pes_pads.hpp"
#include "server/prepare/demux/track.hpp"

namespace dmcast::server::prepare::demux {

/// Takes a source apart, through any nesting of containers, into frames that a transport stream carries:
/// those of one video track and of every audio track, kept if they can be and otherwise transcoded.
/// Tracks never wait for each other, so no interleaving can stall it. Tells the pipeline when all have ended.
class Demuxer {
 public:
  struct Options {
    bool live = false;
    TrackOverrides overrides;
    ts::Orientation orientation;  ///< The video's, where its demuxer would not tell.
    /// Called one at a time. Frame::track is the track's place in the source; its times may be negative.
    std::function<void(const ts::TrackFormat&, ts::Frame)> on_frame;
    /// If set, is handed a transport stream whole rather than taken apart.
    std::function<void(GstPad*)> on_transport_stream;
  };

  /// The pipeline must be stopped before this is destroyed.
  Demuxer(Pipeline& pipeline, Options options) : pipeline_(pipeline), options_(std::move(options)) {}

  /// Reads a pad that gives bytes of unknown type.
  void read_bytes(GstPad* pad);
  /// Reads a pad that announces its type.
  void read(GstPad* pad);
  /// Reads the pads of one of our own readers.
  SourcePad::Listener pad_listener();

  SourceReport report() const;
  /// Throws Retry if the error is that of one audio track, which the others can do without.
  void excuse(const Pipeline::Event& error) const;
  /// Whether the source is a playlist of segments, such as HLS.
  bool is_segmented() const { return segmented_; }

 private:
  bool open_container(GstPad* pad, const GstCaps* caps);
  void open_mpeg(GstPad* pad, const GstCaps* caps);
  TrackClock::Style clock_style() const;
  GstPadProbeReturn on_event(Track& track, GstPadProbeInfo* info);
  GstPadProbeReturn on_data(Track& track, GstPadProbeInfo* info);
  void open(Track& track);
  /// How many tracks of the same kind are being taken.
  std::size_t count_rivals(const Track& track) const;
  void connect(Track& track, const GstCaps* caps);
  void continue_ended_track(Track& track);
  void end(Track& track);
  /// A transport stream whose PMT changes, or a chained Ogg file, replaces its tracks by new ones.
  bool replaces_tracks() const { return pes_pads_ || container_ == "oggdemux"; }

  Pipeline& pipeline_;
  Options options_;
  std::atomic<bool> segmented_ = false;
  mutable std::recursive_mutex mutex_;
  std::string container_;  ///< The innermost GStreamer demuxer.
  std::optional<PesPads> pes_pads_;
  ts::Splicer splicer_;
  std::list<Track> tracks_;
  SourceReport report_;  ///< All but its tracks.
};

}  // namespace dmcast::server::prepare::demux
