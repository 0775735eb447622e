#pragma once

#include <map>
#include <optional>

#include "common/io/http.hpp"
#include "common/web/file.hpp"

namespace dmcast::web {

/// Serves a page's own files, and the player's beside them.
class Site {
 public:
  /// `video_from` is where the page may fetch video, as a Content-Security-Policy says it.
  Site(Files own, std::string_view video_from);

  /// Nothing if there is no such file.
  std::optional<io::HttpResponse> serve(const io::HttpRequest& request, std::string_view name);

 private:
  Files own_;
  std::string policy_;
  std::map<std::string_view, io::CompressedText> compressed_;
};

}  // namespace dmcast::web
