#include "planner/dashboard/serve.hpp"

#include "common/web/site.hpp"

namespace dmcast::planner::dashboard {

web::Files files();

io::HttpResponse serve_file(std::string_view name) {
  // Video is fetched from the nodes, whose addresses change while the page is open.
  static web::Site site(files(), "'self' http: https:");
  return site.serve({}, name).value_or(io::HttpResponse::text(404, "the dashboard has no such file"));
}

}  // namespace dmcast::planner::dashboard
