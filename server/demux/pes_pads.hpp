#pragma once

#include "server/demux/gst.hpp"
#include "server/ts/splitter.hpp"

namespace dmcast::server {

/// Presents the tracks of a transport or program stream as GStreamer pads. It stands in for tsdemux, which
/// drops or unstamps frames around the first PCR, and mpegpsdemux, which drops tracks that begin late.
class PesPads {
 public:
  /// `on_pad` is told of each pad before anything flows through it.
  PesPads(const GstCaps* container, std::function<void(GstPad*)> on_pad);

  static bool reads(const GstCaps* container);

  void add(ByteView bytes) { splitter_->add(bytes); }
  /// Ends every pad.
  Splitter::Findings finish();

 private:
  struct Outlet {
    Owned<GstPad> pad;
    bool begun = false;
    bool opus = false;
  };

  void open(const ProgramMap::Stream& stream);
  void take(const ProgramMap::Stream& stream, const PesHeader& header, ByteView body);
  void close(Pid pid);
  GstClockTime unwrap(std::optional<Ticks> stamp);

  std::unique_ptr<Splitter> splitter_;
  std::function<void(GstPad*)> on_pad_;
  std::map<Pid, Outlet> outlets_;
  std::optional<Ticks> last_stamp_;
};

}  // namespace dmcast::server
