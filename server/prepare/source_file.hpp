#pragma once

#include "server/prepare/demux/input.hpp"
#include "server/prepare/demux/track_override.hpp"
#include "server/prepare/file_layout.hpp"

namespace dmcast::server::prepare {

/// A media file, open for reading.
class SourceFile {
 public:
  /// Throws BadInput with the cause.
  SourceFile(const std::filesystem::path& path, demux::OnWait on_wait);

  demux::Input& input() { return *input_; }
  std::uint64_t size() const { return size_; }
  bool is_cut_short() const { return layout_.cut_short || survey_.cut_short; }
  bool is_scrambled(const AVStream& stream) const { return survey_.scrambled.contains(stream.id); }
  /// These overrides, and those for tracks that are disabled or wholly encrypted.
  demux::TrackOverrides with_own_overrides(demux::TrackOverrides overrides);

 private:
  std::uint64_t size_ = 0;
  FileLayout layout_;
  TsSurvey survey_;
  std::unique_ptr<demux::Input> input_;
};

inline constexpr const char* truncated_beyond_use =
    "it is truncated, and the index or the first frames, without which none of it plays, are missing";

}  // namespace dmcast::server::prepare
