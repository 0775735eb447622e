#pragma once

#include <deque>

#include "server/prepare/demux/encoder.hpp"
#include "server/prepare/demux/track_plan.hpp"
#include "server/prepare/demux/web_picture.hpp"

namespace dmcast::server::prepare::demux {

/// Takes a source apart into frames that a transport stream carries: those of one program's video track and
/// of all its audio tracks, kept if they can be and otherwise transcoded.
class Demuxer {
 public:
  struct Options {
    bool live = false;
    protocol::Convert convert;
    TrackOverrides overrides;
    std::optional<int> program;  ///< Taken if the source has it. Otherwise the first with a picture is.
    Duration time_offset{};
    /// Frame::track is the report's number, or that of the track that it continues. Times may be negative.
    std::function<void(const TrackReport&, ts::Frame)> on_frame;
  };

  Demuxer(Input& input, Options options);

  /// Reads one packet. At the source's end it gives the last frames, and returns false.
  /// Throws Retry, BadInput or Failure.
  bool step();

  std::vector<TrackReport> tracks() const;

 private:
  struct Track {
    AVStream* stream = nullptr;
    TrackPlan plan;
    std::size_t output = 0;
    ts::Splicer::Track splices;
    std::int64_t first_position = -1;  ///< Where in the source its packets begin,
    std::int64_t last_position = -1;   ///< and end.
    std::optional<FrameReader> reader;
    std::optional<Decoder> decoder;
    std::optional<WebPictureCheck> web_check;
  };

  void choose_program();
  void choose_video();
  void add_new_tracks();
  TrackOverride override_for(const AVStream& stream) const;
  bool is_in_program(const AVStream& stream) const;
  void plan(Track& track);
  void open(Track& track);
  void retime(Track& track, AVPacket& packet);
  /// Null ends the track.
  void pass(Track& track, const AVPacket* packet);
  void find_sequels() const;

  Input& input_;
  Options options_;
  const AVProgram* program_ = nullptr;

  std::optional<int> video_;
  std::deque<Track> tracks_;
  ts::Splicer splicer_;
  Owned<AVPacket> packet_{av_packet_alloc()};
};

}  // namespace dmcast::server::prepare::demux
