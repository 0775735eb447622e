#pragma once

#include "common/base/error.hpp"
#include "common/io/http.hpp"

namespace dmcast::io {

struct HttpCall {
  std::string method = "GET";
  std::string url;
  std::string body;  ///< JSON.
  std::string token;
  std::filesystem::path authority;  ///< The certificate to trust for https; empty for the system's.
  Duration patience = 30s;
};

/// The request may have arrived.
struct NoAnswer : Failure {
  using Failure::Failure;
};

/// Makes one request and waits for the whole reply. Throws NoAnswer, or Failure if it could not be sent.
HttpResponse fetch(const HttpCall& call);

/// The bytes of a call's request, for a caller that reads the reply itself.
std::string request_text(const HttpCall& call);

}  // namespace dmcast::io
