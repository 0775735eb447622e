#pragma once

#include "config/live_url.hpp"
#include "server/prepare/demux/pipeline.hpp"

namespace dmcast::server::live {

/// How a live source's URL is read.
struct LiveAddress {
  enum class Gives { transport_stream, unknown_bytes, rtp_streams, srt_callers };

  config::LiveUrl url;
  std::vector<prepare::demux::Element> elements;  ///< None for `srt_callers`.
  Gives gives = Gives::transport_stream;
  /// A connection that is silent for this long is given up.
  Duration patience = 8s;
};

/// Throws BadInput for a URL that can never work. The message leaves out the URL, which may hold a password.
LiveAddress parse_live_address(const std::string& url);

}  // namespace dmcast::server::live
