#pragma once

#include <list>

#include "common/ts/live_muxer.hpp"
#include "server/live/playlist.hpp"
#include "server/prepare/demux/demuxer.hpp"

namespace dmcast::server::live {

/// Makes one transport stream of a live source that is none, or that comes in several parts.
class Remuxer {
 public:
  struct Opened {
    std::unique_ptr<prepare::demux::Input> input;  ///< Null if there is no more.
    Duration time_offset{};
  };
  /// One part. It is opened again each time that its input ends.
  struct Part {
    std::function<Opened()> open;
    Rendition rendition;
  };
  /// By the part's place. They outlast a connection.
  using Overrides = std::map<std::size_t, prepare::demux::TrackOverrides>;

  Remuxer(std::vector<Part> parts, Overrides& overrides, std::optional<int> program, ts::LiveMuxer muxer);

  /// Reads one packet of the part that is furthest behind. False once all have ended. Throws StartAgain.
  bool step();
  /// What is left out, or has not come for this long, in words for the operator.
  std::vector<std::string> lacks(Duration patience) const;

 private:
  struct Lane {
    Part part;
    std::size_t number = 0;
    std::unique_ptr<prepare::demux::Input> input;
    std::unique_ptr<prepare::demux::Demuxer> demuxer;
    Duration opened_at{};
    std::map<std::size_t, Duration> arrivals;  ///< The last, by track.
    std::map<std::size_t, std::size_t> ids;    ///< For the muxer, by track.
    std::optional<Duration> latest;            ///< Of its frames' times.
    Duration progress = -forever;              ///< The same, without the jumps.
  };

  bool open(Lane& lane);
  void take(Lane& lane, const prepare::demux::TrackReport& track, ts::Frame frame);
  static bool is_wanted(const Lane& lane, const prepare::demux::TrackReport& track);

  std::list<Lane> lanes_;
  Overrides& overrides_;
  std::optional<int> program_;
  std::optional<Duration> first_time_;
  ts::LiveMuxer muxer_;
};

/// The source is to be read from a new connection, since an override has changed.
struct StartAgain {};

}  // namespace dmcast::server::live
