#pragma once

#include <list>

#include "server/prepare/demux/file_pads.hpp"
#include "server/prepare/demux/mp4_formats.hpp"
#include "server/prepare/mp4/playback.hpp"

namespace dmcast::server::prepare::demux {

/// The tracks of an MP4 file, with a segment for each edit.
class Mp4Pads : public FilePads {
 public:
  Mp4Pads(FileView& file, mp4::Movie movie, SourcePad::Listener listener);

  bool push_next() override;
  void complete(SourceReport& report) const override;

 private:
  struct Feed {
    const mp4::Track& track;
    mp4::Playback playback;
    SourcePad outlet;
    std::optional<mp4::Sample> next;
    std::map<std::size_t, AnnouncedFormat> formats;  ///< By sample entry.
    std::optional<std::size_t> entry;                ///< The one that the pad announces,
    const mp4::Edit* edit = nullptr;                 ///< and likewise its segment.
  };

  void open();
  void announce_format(Feed& feed, std::size_t entry);
  void push_sample(Feed& feed, const mp4::Sample& sample);
  static void advance(Feed& feed);

  FileView& file_;
  mp4::Movie movie_;
  SourcePad::Listener listener_;
  std::list<Feed> feeds_;
};

}  // namespace dmcast::server::prepare::demux
