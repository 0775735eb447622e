#pragma once

#include "common/base/log.hpp"

namespace dmcast {

/// Whether standard error leads to systemd's journal, which adds the time itself.
bool stderr_is_journal();

/// What tells the journal a line's priority. Empty if the line goes elsewhere.
std::string_view journal_prefix(log::Level level);

}  // namespace dmcast
