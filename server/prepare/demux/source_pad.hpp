#pragma once

#include <functional>

#include "server/prepare/demux/gst.hpp"

namespace dmcast::server::prepare::demux {

/// A source pad that belongs to no element, through which our own readers feed a track to GStreamer.
class SourcePad {
 public:
  struct Listener {
    /// Told of the pad before anything flows through it.
    std::function<void(GstPad*)> on_pad;
    /// Told when what is linked to the pad cannot take the track's format.
    std::function<void(GstPad*)> on_refusal;
  };

  /// The listener must outlive this.
  SourcePad(const std::string& stream_id, const Listener& listener);

  /// Each takes a reference.
  void push(GstEvent* event) const { gst_pad_push_event(pad_.get(), event); }
  void push(GstBuffer* buffer) const;
  /// Begins a segment that starts at zero and has no end.
  void push_open_segment(GstFormat format) const;

 private:
  Owned<GstPad> pad_;
  const Listener& listener_;
};

}  // namespace dmcast::server::prepare::demux
