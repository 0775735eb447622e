#include "planner/dashboard/serve.hpp"

#include <algorithm>

#include "planner/dashboard/files.hpp"

namespace dmcast::planner::dashboard {
namespace {

/// Only the page's own files run, and trusted types stop any string from being parsed as markup. Video is
/// fetched from the nodes, whose addresses change while the page is open, hence "http:".
constexpr const char* content_security_policy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src blob:; "
    "connect-src 'self' http: https:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

std::string media_type(std::string_view name) {
  if (name.ends_with(".html")) return "text/html";
  if (name.ends_with(".css")) return "text/css";
  if (name.ends_with(".js")) return "text/javascript";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/plain";
}

}  // namespace

io::HttpResponse serve_file(std::string_view name) {
  const auto all = files();
  const auto file = std::ranges::find(all, name, &File::name);
  if (file == all.end()) return io::HttpResponse::text(404, "the dashboard has no such file");
  return {200,
          media_type(name) + "; charset=utf-8",
          std::string(file->content),
          {{"Content-Security-Policy", content_security_policy}, {"Referrer-Policy", "no-referrer"}}};
}

}  // namespace dmcast::planner::dashboard
