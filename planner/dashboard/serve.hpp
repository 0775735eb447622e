#pragma once

#include "common/io/http.hpp"

namespace dmcast::planner::dashboard {

/// One of the dashboard's files, or a 404. They hold no data, so anyone may have them.
io::HttpResponse serve_file(std::string_view name);

}  // namespace dmcast::planner::dashboard
