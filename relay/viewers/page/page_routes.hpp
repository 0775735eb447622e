#pragma once

#include "common/io/worker.hpp"
#include "common/web/site.hpp"
#include "relay/viewers/page/clip_lists.hpp"
#include "relay/viewers/services.hpp"

namespace dmcast::relay::viewers::page {

/// What a viewer chooses from: the page at /, its posters, /clips.json and /clips.m3u.
class PageRoutes {
 public:
  explicit PageRoutes(const Services& services);

  /// Nothing if the request is for none of these.
  std::optional<io::HttpResponse> answer(const io::HttpRequest& request);

 private:
  /// A list of ten thousand clips takes too long to make between two packets, or for each viewer.
  struct List {
    std::uint64_t revision = 0;
    std::set<std::string> held;
    ClusterTime checked_at;
    std::optional<io::CompressedText> text;
    std::vector<std::function<void(const io::CompressedText&)>> waiting;
  };

  io::HttpResponse list(const io::HttpRequest& request, bool as_json);
  void make(const std::shared_ptr<List>& list, ListSource source, bool as_json);
  io::HttpResponse poster(const std::string& id) const;

  const Services& services_;
  web::Site site_;
  std::map<std::string, std::shared_ptr<List>> lists_;  // by all of a request that they depend on
  std::optional<io::Worker> worker_;
};

}  // namespace dmcast::relay::viewers::page
