#pragma once

#include "server/prepare/demux/input.hpp"
#include "server/prepare/demux/track_override.hpp"
#include "server/prepare/file_layout.hpp"

namespace dmcast::server::prepare {

/// A media file, open for reading. It has several parts if files were joined to make it.
class SourceFile {
 public:
  /// Throws BadInput with the cause. It looks for joints within the first `limit` bytes.
  SourceFile(std::filesystem::path path, demux::OnWait on_wait, std::uint64_t limit = UINT64_MAX);

  std::uint64_t size() const { return size_; }
  const FileLayout& layout() const { return layout_; }
  std::size_t parts() const { return layout_.joints.size() + 1; }
  std::unique_ptr<demux::Input> open(std::size_t part) const;
  /// These overrides, and those for tracks that are disabled or wholly encrypted.
  demux::TrackOverrides with_own_overrides(const demux::Input& input, demux::TrackOverrides overrides) const;

 private:
  std::filesystem::path path_;
  demux::OnWait on_wait_;
  std::uint64_t size_ = 0;
  FileLayout layout_;
};

inline constexpr const char* truncated_beyond_use =
    "it is truncated, and the index or the first frames, without which none of it plays, are missing";

}  // namespace dmcast::server::prepare
