#pragma once

#include "server/catalog/cache/clip_cache.hpp"

/// Gives an entry its summary.
namespace dmcast::server::catalog::cache {

/// Whether nothing is left to be done for a summary.
bool is_complete(const Summary& summary, const describe::Companions& companions);

/// The summary of the source's entry, which has that digest. What it lacks is made now, by `options.worker`
/// if there is one. A clip plays without its details, so a failure to find them only gives a note.
Summary summarise(const ClipCache& cache, const std::filesystem::path& source, const std::string& digest,
                  const describe::Companions& companions, const PrepareOptions& options);

/// The work of that alone, in this process. Throws Failure with the cause.
void complete_summary(const ClipCache& cache, const std::filesystem::path& source,
                      const describe::Companions& companions, const PrepareOptions& options);

}  // namespace dmcast::server::catalog::cache
