#pragma once

#include <filesystem>
#include <functional>

#include "common/protocol/clip_index.hpp"

/// Carrying whole clips to a relay on a drive. Both functions wait for the disk, and throw Failure.
namespace dmcast::relay::store {

/// Gives a segment's body, as encode_segment() does.
using SegmentSource = std::function<std::string(protocol::SegmentNumber)>;

/// Writes a file with all of a clip's segments into a folder, and returns its path. It appears in one step,
/// and only if the payloads have that digest.
std::filesystem::path write_clip(const std::filesystem::path& folder, const std::string& digest,
                                 const protocol::ClipIndex& index, const SegmentSource& source);

/// Copies such a file into a relay's --disk folder, where the relay finds it, whether or not it is running.
/// Returns the clip's size.
Bytes import_clip(const std::filesystem::path& file, const std::filesystem::path& disk);

}  // namespace dmcast::relay::store
