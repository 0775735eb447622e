#pragma once

#include "io/http.hpp"
#include "node/viewers/services.hpp"
#include "node/viewers/session_list.hpp"

namespace dmcast::node {

/// The viewers' routes on a node's HTTP port: /CLIP.ts, /requests/ID and /clips.m3u.
class HttpViewers {
 public:
  explicit HttpViewers(const Services& services) : services_(services) {}

  io::HttpResponse answer(const io::HttpRequest& request);

 private:
  template <typename Wanted>
  io::HttpResponse stream(const io::HttpRequest& request, Wanted wanted);
  io::HttpResponse playlist(const io::HttpRequest& request) const;

  const Services& services_;
  SessionList sessions_;
};

}  // namespace dmcast::node
