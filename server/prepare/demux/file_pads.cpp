#include "server/prepare/demux/file_pads.hpp"

#include "server/prepare/demux/avi_pads.hpp"
#include "server/prepare/demux/mp4_pads.hpp"

namespace dmcast::server::prepare::demux {

std::unique_ptr<FilePads> open_file_pads(FileView& file, const TrackOverrides& overrides,
                                         const SourcePad::Listener& listener) {
  if (auto movie = mp4::read_movie(file)) return std::make_unique<Mp4Pads>(file, std::move(*movie), listener);
  if (auto header = avi::read_header(file))
    return std::make_unique<AviPads>(file, std::move(*header), overrides, listener);
  return nullptr;
}

GstBuffer* read_buffer(FileView& file, std::uint64_t offset, std::size_t size) {
  std::unique_ptr<std::uint8_t, decltype(&g_free)> bytes(g_new(std::uint8_t, size), g_free);
  file.read(offset, {bytes.get(), size});
  return gst_buffer_new_wrapped(bytes.release(), size);
}

}  // namespace dmcast::server::prepare::demux
