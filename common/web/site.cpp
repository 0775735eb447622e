#include "common/web/site.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace dmcast::web {
namespace {

std::string media_type(std::string_view name) {
  if (name.ends_with(".html")) return "text/html";
  if (name.ends_with(".css")) return "text/css";
  if (name.ends_with(".js")) return "text/javascript";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/plain";
}

}  // namespace

// Only the page's own files run, and trusted types stop any string from being parsed as markup.
Site::Site(Files own, std::string_view video_from)
    : own_(own),
      policy_(fmt::format("default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
                          "media-src blob: data: {0}; "
                          "connect-src {0}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
                          "require-trusted-types-for 'script'; trusted-types 'none'",
                          video_from)) {}

std::optional<io::HttpResponse> Site::serve(const io::HttpRequest& request, std::string_view name) {
  for (const Files files : {own_, player_files()}) {
    const auto file = std::ranges::find(files, name, &File::name);
    if (file == files.end()) continue;
    if (!compressed_.contains(name)) compressed_.emplace(file->name, std::string(file->content));
    io::HttpResponse response = compressed_.at(name).response(request, media_type(name) + "; charset=utf-8");
    response.headers.emplace_back("Content-Security-Policy", policy_);
    response.headers.emplace_back("Referrer-Policy", "no-referrer");
    if (name == "hls.js") response.lifetime = 1h;
    return response;
  }
  return std::nullopt;
}

}  // namespace dmcast::web
