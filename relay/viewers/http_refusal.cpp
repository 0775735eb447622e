#include "relay/viewers/http_refusal.hpp"

namespace dmcast::relay::viewers {
namespace {

unsigned http_status(access::Refusal::Kind kind) {
  switch (kind) {
    case access::Refusal::Kind::forbidden: return 403;
    case access::Refusal::Kind::not_found: return 404;
    case access::Refusal::Kind::taken: return 409;
    case access::Refusal::Kind::revoked: return 410;
    case access::Refusal::Kind::full:
    case access::Refusal::Kind::unavailable: break;
  }
  return 503;
}

}  // namespace

io::HttpResponse to_response(const access::Refusal& refusal) {
  auto response = io::HttpResponse::text(http_status(refusal.kind), refusal.why);
  io::allow_any_origin(response);
  if (refusal.retry_after) {
    response.headers.emplace_back(
        "Retry-After", std::to_string(std::chrono::ceil<std::chrono::seconds>(*refusal.retry_after).count()));
  }
  return response;
}

}  // namespace dmcast::relay::viewers
