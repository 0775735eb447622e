#pragma once

#include "config/live_url.hpp"
#include "server/live/playlist.hpp"
#include "server/prepare/demux/byte_stream.hpp"

namespace dmcast::server::live {

/// Makes one source's HTTP requests, with its headers and the cookies that it was given.
class HttpClient {
 public:
  explicit HttpClient(const config::LiveUrl& url);

  /// Throws Failure with the cause.
  std::unique_ptr<prepare::demux::ByteStream> open(const Resource& resource,
                                                   const prepare::demux::OnWait& on_wait);

  struct Fetched {
    ts::ByteString bytes;
    std::string url;  ///< After any redirection.
  };
  /// All of it, decrypted.
  Fetched fetch(const Resource& resource, const prepare::demux::OnWait& on_wait);

 private:
  prepare::demux::Dictionary::Values options_;
  std::string key_url_;
  ts::ByteString key_;
};

/// Adds the rest of a stream to `bytes`, or until they number `enough`. Throws Failure if there is too much.
void read_rest(prepare::demux::ByteStream& stream, ts::ByteString& bytes,
               std::optional<std::uint64_t> enough = {});

/// What is asked of FFmpeg for any of a source's connections.
prepare::demux::Dictionary::Values connection_options(const config::LiveUrl& url);

}  // namespace dmcast::server::live
