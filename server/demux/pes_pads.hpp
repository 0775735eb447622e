#pragma once

#include "server/demux/outlet.hpp"
#include "server/ts/splitter.hpp"

namespace dmcast::server {

/// Presents the tracks of a transport or program stream as GStreamer pads. It stands in for tsdemux, which
/// drops or unstamps frames around the first PCR, and mpegpsdemux, which drops tracks that begin late.
class PesPads {
 public:
  PesPads(const GstCaps* container, Outlet::Listener listener);

  static bool reads(const GstCaps* container);

  void add(ByteView bytes) { splitter_->add(bytes); }
  /// Ends every pad.
  Splitter::Findings finish();

 private:
  struct Feed {
    Outlet outlet;
    bool begun = false;
    bool opus = false;
  };

  void open(const ProgramMap::Stream& stream);
  void take(const ProgramMap::Stream& stream, const PesHeader& header, ByteView body);
  void close(Pid pid);
  GstClockTime unwrap(std::optional<Ticks> stamp);

  std::unique_ptr<Splitter> splitter_;
  Outlet::Listener listener_;
  std::map<Pid, Feed> feeds_;
  std::optional<Ticks> last_stamp_;
};

}  // namespace dmcast::server
