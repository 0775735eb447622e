#pragma once

#include "common/io/http.hpp"
#include "relay/viewers/http/http_session.hpp"
#include "relay/viewers/services.hpp"
#include "relay/viewers/session_list.hpp"

namespace dmcast::relay::viewers::http {

/// The streams on a node's HTTP port: /CLIP.ts and /requests/ID.
class HttpViewers {
 public:
  explicit HttpViewers(const Services& services) : services_(services) {}

  io::HttpResponse answer(const io::HttpRequest& request);

 private:
  io::HttpResponse clip(const io::HttpRequest& request, const protocol::PlayRequest& wanted);
  /// For a stored clip from its beginning, whose bytes are then known.
  io::HttpResponse ranged(const io::HttpRequest& request, const protocol::ClipEntry& clip,
                          const protocol::ClipIndex& index);
  template <typename Wanted>
  io::HttpResponse stream(const io::HttpRequest& request, Wanted wanted, TsSession::Answer answer);

  const Services& services_;
  SessionList sessions_;
};

}  // namespace dmcast::relay::viewers::http
