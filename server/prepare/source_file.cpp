#include "server/prepare/source_file.hpp"

#include "common/base/error.hpp"

namespace dmcast::server::prepare {

SourceFile::SourceFile(const std::filesystem::path& path, demux::OnWait on_wait) {
  FileView file = FileView::open(path);
  size_ = file.size();
  layout_ = read_layout(file);
  if (layout_.refers_to_other_files)
    throw BadInput(
        "it only refers to other files, which hold the video; export it as one that is self-contained");
  try {
    input_ = std::make_unique<demux::Input>(path, std::move(on_wait));
  } catch (const BadInput&) {
    if (layout_.cut_short) throw BadInput(truncated_beyond_use);
    throw;
  }
  if (input_->is("mpegts")) survey_ = survey_ts(file);
}

demux::TrackOverrides SourceFile::with_own_overrides(demux::TrackOverrides overrides) {
  for (const std::size_t track : layout_.disabled_tracks) overrides[track].disabled = true;
  for (const AVStream* stream : input_->streams()) {
    if (!is_scrambled(*stream) || survey_.clear.contains(stream->id)) continue;
    adopt(overrides, {static_cast<std::size_t>(stream->index),
                      {demux::TrackOverride::Action::leave_out, "it is encrypted"}});
  }
  return overrides;
}

}  // namespace dmcast::server::prepare
