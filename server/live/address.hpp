#pragma once

#include "server/demux/pipeline.hpp"

namespace dmcast::server {

/// How a live source's URL is read.
struct LiveAddress {
  enum class Gives { transport_stream, unknown_bytes, rtp_streams };

  std::vector<Element> elements;
  Gives gives = Gives::transport_stream;
  /// It waits for senders to come to it, so until one has, silence is no reason to start over.
  bool listens = false;
  /// A connection that is silent for this long is given up.
  Duration patience = 8s;
};

/// Throws BadInput for a URL that can never work. The message leaves out the URL, which may hold a password.
LiveAddress parse_live_address(const std::string& url);

}  // namespace dmcast::server
