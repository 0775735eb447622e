#pragma once

#include "common/protocol/store_json.hpp"
#include "server/catalog/cache/summary.hpp"

namespace dmcast::server::prepare::demux {
DMCAST_JSON_FIELDS(Note, warning, text)
}

namespace dmcast::server::describe {
DMCAST_JSON_FIELDS(Description, details, notes, origin)
}

namespace dmcast::server::catalog::cache {
DMCAST_JSON_FIELDS(Summary, digest, entry_size, variant, source_stamp, fingerprint, own, whole,
                   companions_stamp)
}
