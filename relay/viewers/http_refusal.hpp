#pragma once

#include "common/io/http.hpp"
#include "relay/viewers/access/host.hpp"

namespace dmcast::relay::viewers {

io::HttpResponse to_response(const access::Refusal& refusal);

}  // namespace dmcast::relay::viewers
