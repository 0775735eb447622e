#pragma once

#include "server/prepare/avi/frame_walker.hpp"
#include "server/prepare/demux/file_pads.hpp"

namespace dmcast::server::prepare::demux {

/// The tracks of an AVI file. Pictures have decode times only.
class AviPads : public FilePads {
 public:
  AviPads(FileView& file, avi::Header header, TrackOverrides overrides, SourcePad::Listener listener);

  bool push_next() override;
  void complete(SourceReport& report) const override;

 private:
  struct Feed {
    SourcePad outlet;
    bool may_reorder = false;
    /// With B-frames a decoder gives each picture a frame late. Players show it so, and writers allow for
    /// that.
    bool lags = false;
    std::string preamble;  ///< Goes before the first frame.
    bool begun = false;
  };

  void open(std::size_t number);
  void push_frame(const avi::StoredFrame& frame);

  FileView& file_;
  avi::Header header_;
  avi::FrameWalker walker_;
  TrackOverrides overrides_;
  SourcePad::Listener listener_;
  std::vector<Feed> feeds_;
};

}  // namespace dmcast::server::prepare::demux
