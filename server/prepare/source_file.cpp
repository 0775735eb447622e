#include "server/prepare/source_file.hpp"

#include "common/base/error.hpp"

namespace dmcast::server::prepare {

SourceFile::SourceFile(std::filesystem::path path, demux::OnWait on_wait, std::uint64_t limit)
    : path_(std::move(path)), on_wait_(std::move(on_wait)) {
  FileView file = FileView::open(path_);
  size_ = file.size();
  layout_ = read_layout(file, limit, on_wait_);
  if (layout_.refers_to_other_files)
    throw BadInput(
        "it only refers to other files, which hold the video; export it as one that is self-contained");
}

std::unique_ptr<demux::Input> SourceFile::open(std::size_t part) const try {
  const std::vector<std::uint64_t>& joints = layout_.joints;
  return std::make_unique<demux::Input>(path_, on_wait_, part > 0 ? joints[part - 1] : 0,
                                        part < joints.size() ? joints[part] : 0);
} catch (const BadInput&) {
  if (layout_.cut_short) throw BadInput(truncated_beyond_use);
  throw;
}

demux::TrackOverrides SourceFile::with_own_overrides(const demux::Input& input,
                                                     demux::TrackOverrides overrides) const {
  for (const std::size_t track : layout_.disabled_tracks) overrides[track].disabled = true;
  for (const AVStream* stream : input.streams()) {
    if (!layout_.scrambled.contains(stream->id) || layout_.clear.contains(stream->id)) continue;
    adopt(overrides, {static_cast<std::size_t>(stream->index),
                      {demux::TrackOverride::Action::leave_out, "it is encrypted"}});
  }
  return overrides;
}

}  // namespace dmcast::server::prepare
