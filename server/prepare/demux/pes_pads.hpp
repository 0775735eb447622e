#pragma once

#include "server/prepare/demux/source_pad.hpp"
#include "server/ts/splitter.hpp"

namespace dmcast::server::prepare::demux {

/// Presents the tracks of a transport or program stream as GStreamer pads. It stands in for tsdemux, which
/// drops or unstamps frames around the first PCR, and mpegpsdemux, which drops tracks that begin late.
class PesPads {
 public:
  PesPads(const GstCaps* container, SourcePad::Listener listener);

  static bool reads(const GstCaps* container);

  void add(protocol::ByteView bytes) { splitter_->add(bytes); }
  /// Ends every pad.
  ts::Splitter::Findings finish();

 private:
  struct Feed {
    SourcePad outlet;
    bool begun = false;
    bool opus = false;
  };

  void open(const ts::ProgramMap::Stream& stream);
  void take(const ts::ProgramMap::Stream& stream, const ts::PesHeader& header, protocol::ByteView body);
  void close(ts::Pid pid);
  GstClockTime unwrap(std::optional<ts::Ticks> stamp);

  std::unique_ptr<ts::Splitter> splitter_;
  SourcePad::Listener listener_;
  std::map<ts::Pid, Feed> feeds_;
  std::optional<ts::Ticks> last_stamp_;
};

}  // namespace dmcast::server::prepare::demux
