#pragma once

#include "planner/daemon/planner.hpp"

namespace dmcast::planner::daemon {

/// Books and cancels for the API. Each happens wholly or not at all, and is on disk before `done` is called.
class BookingService {
 public:
  BookingService(io::Loop& loop, Planner& planner) : planner_(planner), look_ups_(loop, 4) {}

  void look_up(const config::HostPort& address, std::function<void(std::future<Endpoint>&)> then);

  /// The booking must have an id. Fails with BadInput, state::Refused, or Failure from the store.
  void book(state::Booking booking, const Done& done, const Subproblems* replanning = nullptr);
  /// The booking must exist.
  void cancel(const std::string& id, const Done& done);

 private:
  Planner& planner_;
  io::Worker look_ups_;
};

}  // namespace dmcast::planner::daemon
