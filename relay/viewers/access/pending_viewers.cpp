#include "relay/viewers/access/pending_viewers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/base/crypto.hpp"
#include "common/base/text.hpp"

namespace dmcast::relay::viewers::access {

void PendingViewers::configured() {
  std::vector<ViewerLease*> waiting;
  for (const auto& [request, lease] : leases_) {
    if (lease->waiting()) waiting.push_back(lease);
  }
  for (ViewerLease* lease : waiting) lease->check();  // a handler destroys no visit but its own
}

void PendingViewers::declined(const protocol::Declined& declined) {
  const auto lease = leases_.find(declined.request);
  if (lease == leases_.end() || !lease->second->waiting()) return;
  lease->second->refuse({Refusal::Kind::full, declined.why, declined.retry_after});
}

std::vector<std::string> PendingViewers::visits() const {
  std::vector<std::string> requests;
  for (const auto& [request, lease] : leases_) {
    if (!lease->booked_) requests.push_back(request);
  }
  return requests;
}

std::vector<std::string> PendingViewers::collectors() const {
  std::vector<std::string> requests;
  for (const auto& [request, lease] : leases_) {
    if (lease->booked_ && lease->waiting()) requests.push_back(request);
  }
  return requests;
}

ViewerLease::ViewerLease(PendingViewers& pending, const protocol::PlayRequest& play_request,
                         Handlers handlers)
    : pending_(pending),
      booked_(false),
      place_(pending.leases_.emplace("viewer-" + random_hex(6), this)),
      handlers_(std::move(handlers)),
      timer_(pending.loop_, [this] { refuse(refusal_); }) {
  const bool asked = pending_.host_.tell_planner(protocol::Admit{place_->first, play_request});
  refusal_.why =
      asked ? "the planner did not answer" : "the planner is out of reach, so only booked viewers are served";
  timer_.after(asked ? 10s : 0s);
}

ViewerLease::ViewerLease(PendingViewers& pending, std::string request, Handlers handlers)
    : pending_(pending),
      booked_(true),
      place_(pending.leases_.emplace(std::move(request), this)),
      handlers_(std::move(handlers)),
      timer_(pending.loop_, [this] { refusal_.why.empty() ? check() : refuse(refusal_); }) {
  timer_.after(0s);
}

ViewerLease::~ViewerLease() {
  if (sink_ != nullptr) pending_.host_.detach(*stream_, *sink_);
  if (!booked_) pending_.host_.tell_planner(protocol::Leave{place_->first});
  pending_.leases_.erase(place_);
}

void ViewerLease::check() {
  const std::string& request = place_->first;
  const protocol::OutputSpec* output = pending_.host_.find_request(request);
  if (output == nullptr) {
    if (!booked_ || !pending_.host_.running() || !refusal_.why.empty()) return;
    // The planner sends a booking that is far off only when it hears that a client is waiting for it.
    refusal_ = {Refusal::Kind::not_found, fmt::format("no request \"{}\" is due at this node", request)};
    pending_.host_.report_now();
    return timer_.after(5s);
  }
  if (output->to)
    return refuse({Refusal::Kind::taken, fmt::format("\"{}\" is pushed to its `to` address", request)});
  const auto [first, end] = pending_.leases_.equal_range(request);
  if (std::any_of(first, end, [](const auto& other) { return other.second->stream_.has_value(); })) {
    return refuse({Refusal::Kind::taken, fmt::format("another client is collecting \"{}\"", request)});
  }
  stream_ = output->id;
  timer_.cancel();
  std::exchange(handlers_, {}).on_admitted(*output);
}

void ViewerLease::refuse(const Refusal& refusal) {
  timer_.cancel();
  std::exchange(handlers_, {}).on_refused(Refusal(refusal));
}

void ViewerLease::play(engine::Sink& sink, std::optional<protocol::PacketNumber> resume_at) {
  if (pending_.host_.attach(*stream_, sink, resume_at)) sink_ = &sink;
}

}  // namespace dmcast::relay::viewers::access
