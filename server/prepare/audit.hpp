#pragma once

#include <filesystem>
#include <functional>
#include <vector>

#include "server/prepare/demux/note.hpp"

namespace dmcast::server::prepare {

/// What a viewer would find wrong with a clip that the first revision prepared, or nothing. `clip` is a file
/// that begins with the clip's packets, and `notes` are the clip's. It reads only the beginning of both
/// files.
std::string fault_of_first_revision(const std::filesystem::path& source, const std::filesystem::path& clip,
                                    const std::vector<demux::Note>& notes,
                                    const std::function<void()>& on_wait);

}  // namespace dmcast::server::prepare
