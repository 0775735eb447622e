#pragma once

#include "server/demux/gst.hpp"
#include "server/ts/splitter.hpp"

namespace dmcast::server {

/// Presents the tracks of a transport stream as GStreamer pads. It stands in for tsdemux, which times frames
/// by an estimate of the PCR, and so drops or unstamps those before the first one and shifts others.
class TsPads {
 public:
  /// `on_pad` is told of each pad before anything flows through it.
  TsPads(std::size_t stride, std::function<void(GstPad*)> on_pad);

  void add(ByteView bytes) { splitter_.add(bytes); }
  /// Ends every pad.
  Splitter::Findings finish();

 private:
  struct Outlet {
    Owned<GstPad> pad;
    bool opus = false;
  };

  void take(const ProgramMap::Stream& stream, const PesHeader& header, ByteView body);
  Outlet open(const ProgramMap::Stream& stream, ByteView first_body);
  void close(Pid pid);
  GstClockTime unwrap(std::optional<Ticks> stamp);

  Splitter splitter_;
  std::function<void(GstPad*)> on_pad_;
  std::map<Pid, Outlet> outlets_;
  std::optional<Ticks> last_stamp_;
};

}  // namespace dmcast::server
