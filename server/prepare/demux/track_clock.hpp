#pragma once

#include "server/prepare/demux/gst.hpp"
#include "server/ts/timing.hpp"

namespace dmcast::server::prepare::demux {

/// Corrects a track's times as they leave its demuxer, before a parser or decoder acts on them.
class TrackClock {
 public:
  /// What the container's timestamps mean.
  enum class Style {
    edited,   ///< The demuxer's segments say which part is shown, and when.
    plain,    ///< They are the times of showing, whatever segments the demuxer makes up.
    spliced,  ///< They are readings of a clock that may jump, as in transport and program streams.
  };

  /// `splicer` is shared by a source's tracks.
  TrackClock(Style style, ts::Splicer& splicer);

  /// Each takes a reference, and returns one to what should flow on.
  GstEvent* take_segment(GstEvent* event);
  GstBuffer* take(GstBuffer* buffer);

  /// The end of what has passed and is shown.
  std::optional<Duration> reached() const { return reached_; }
  /// The end of the present segment, if it has one.
  std::optional<Duration> segment_end() const { return running_time(segment_.stop); }

  /// Where a container's stated length ends. Some writers count it from zero though the first frame is later.
  std::optional<Duration> place(GstClockTime length) const;

 private:
  std::optional<Duration> running_time(GstClockTime time) const;

  Style style_;
  ts::Splicer& splicer_;
  ts::Splicer::Track splices_;
  GstSegment segment_{};
  std::optional<Duration> reached_;
};

}  // namespace dmcast::server::prepare::demux
