#pragma once

#include "common/io/http.hpp"
#include "relay/viewers/http/clip_part.hpp"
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
  /// `wanted` is a protocol::PlayRequest, or the id of a booked request.
  template <typename Wanted>
  io::HttpResponse open_ended(const io::HttpRequest& request, const Wanted& wanted);

  const Services& services_;
  SessionList clients_;
};

}  // namespace dmcast::relay::viewers::http
