#pragma once

#include <span>

#include "common/io/http_server.hpp"
#include "planner/daemon/booking_service.hpp"
#include "planner/daemon/listing.hpp"

namespace dmcast::planner::daemon {

io::HttpResponse error_response(unsigned status, const std::string& why);
/// The refusal, unless the request has that token.
std::optional<io::HttpResponse> check_token(const io::HttpRequest& request, const std::string& token);

/// What an active planner serves by HTTP: the API that docs/openapi.yaml describes, metrics and the
/// dashboard.
class Api {
 public:
  struct Route {
    std::string_view method;
    std::string_view path;  ///< A last part of "{id}" matches anything.
    io::HttpResponse (Api::*answer)(const io::HttpRequest& request, const std::string& id);
  };
  /// Those under /api/ want the token.
  static std::span<const Route> routes();

  struct Secrets {
    std::string token;
    std::string nodes;  ///< For signing links to them.
  };

  /// `over_limit` counts those whom the port itself has turned away.
  Api(io::Loop& loop, Planner& planner, Secrets secrets, std::function<std::uint64_t()> over_limit);

  io::HttpResponse answer(const io::HttpRequest& request);

 private:
  io::HttpResponse dispatch(const io::HttpRequest& request);
  io::HttpResponse response_to(const std::exception_ptr& failure) const;
  /// Answers 204 for success.
  Done done_by(io::HttpResponse::Respond respond) const;
  io::HttpResponse booked(const std::string& id);
  void book_at(const std::string& body, const std::string& key, const std::optional<Endpoint>& target,
               const io::HttpResponse::Respond& respond);

  io::HttpResponse index(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse book(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse list(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse show(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse cancel(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse plan(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse status(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse nodes(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse clips(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse rings(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse store(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse audience(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse link(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse targets(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse reload(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse metrics(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse health(const io::HttpRequest& request, const std::string& id);
  io::HttpResponse dashboard(const io::HttpRequest& request, const std::string& id);

  Planner& planner_;
  Secrets secrets_;
  std::function<std::uint64_t()> over_limit_;
  std::uint64_t wrong_tokens_ = 0;
  BookingService bookings_;
  ListingWriter listings_;
};

}  // namespace dmcast::planner::daemon
