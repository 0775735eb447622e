#pragma once

#include <memory>

#include "server/prepare/avi/chunk_source.hpp"

namespace dmcast::server::prepare::avi {

/// Follows the `idx1` chunk, a row at a time. Unlike the chunks themselves, it tells of frames that were
/// dropped or damaged, so that later ones keep their time. Null unless there is one that covers the whole
/// file.
std::unique_ptr<ChunkSource> follow_index(FileView& file, const Header& header);

}  // namespace dmcast::server::prepare::avi
