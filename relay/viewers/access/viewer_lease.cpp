#include "relay/viewers/access/viewer_lease.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/base/crypto.hpp"

namespace dmcast::relay::viewers::access {
namespace {

/// How long the planner has to answer; less if the node can do without it.
constexpr Duration planner_patience = 10s;
constexpr Duration patience_if_held = 1s;
/// The planner sends a booking that is far off only when it hears that a client is waiting for it.
constexpr Duration booking_patience = 5s;
constexpr Duration way_to_planner = 500ms;
constexpr Duration next_check = 250ms;

}  // namespace

ViewerLease::ViewerLease(PendingViewers& pending, const protocol::PlayRequest& wanted, Handlers handlers,
                         std::string replaces)
    : ViewerLease(pending, "viewer-" + random_hex(6), wanted, std::move(handlers)) {
  replaces_ = std::move(replaces);
}

ViewerLease::ViewerLease(PendingViewers& pending, std::string request, Handlers handlers)
    : ViewerLease(pending, std::move(request), std::nullopt, std::move(handlers)) {}

ViewerLease::ViewerLease(PendingViewers& pending, std::string request,
                         std::optional<protocol::PlayRequest> wanted, Handlers handlers)
    : pending_(pending),
      wanted_(std::move(wanted)),
      place_(pending.leases_.emplace(std::move(request), this)),
      handlers_(std::move(handlers)),
      timer_(pending.loop_, [this] {
        if (stream_) return await_rewind();
        if (!wanted_) return check();
        asked_at_ == never ? look_up(wanted_->position, &ViewerLease::ask) : await_planner();
      }) {
  if (is_booked()) ++pending_.booked_leases_;
  timer_.after(0s);
}

ViewerLease::~ViewerLease() {
  if (sink_ != nullptr) host().detach(*stream_, *sink_);
  if (wanted_ && asked_at_ != never) host().tell_planner(protocol::Leave{request()});
  if (is_booked()) --pending_.booked_leases_;
  pending_.leases_.erase(place_);
}

bool ViewerLease::is_live() const {
  const protocol::ClipEntry* clip = host().catalog().find(wanted_->clip);
  return clip != nullptr && clip->live;
}

void ViewerLease::look_up(Duration position, void (ViewerLease::*then)()) {
  const protocol::ClipEntry* clip = host().catalog().find(wanted_->clip);
  if (clip == nullptr || clip->key.empty()) return (this->*then)();
  host().look_up(clip->live ? protocol::Query{.clip = clip->key,
                                              .from = host().now().time_since_epoch() - wanted_->delay}
                            : protocol::Query{.clip = clip->digest, .from = position},
                 [weak = std::weak_ptr(self_), then](protocol::QueryAnswer answer) {
                   const auto self = weak.lock();
                   if (!self) return;
                   (*self)->held_ = std::move(answer);
                   ((*self)->*then)();
                 });
}

void ViewerLease::ask() {
  asked_at_ = host().now();
  // What is on its own disk takes nothing that the planner could have promised to another.
  const protocol::ClipEntry* clip = host().catalog().find(wanted_->clip);
  const bool on_own_disk = clip != nullptr && !held_.holdings.empty() &&
                           held_.holdings.front().node == host().name() && held_.holdings.front().on_disk &&
                           held_.holdings.size() == 1 && held_.holdings.front().until >= clip->length;
  const bool alone = !host().hears_planner() || !held_.cut_off.empty();
  if (held_.can_serve && (alone || on_own_disk || is_live())) return serve_alone();
  if (!held_.cut_off.empty()) {
    return refuse({Refusal::Kind::unavailable,
                   fmt::format("the link into {} is down, and \"{}\" is not held on this side of it",
                               held_.cut_off, wanted_->clip)});
  }
  protocol::PlayRequest wanted = *wanted_;
  if (wanted.exact && is_live())
    wanted.delay += way_to_planner;  // which counts the delay from when it hears of it
  if (!alone) host().tell_planner(protocol::Admit{request(), wanted, held_.holdings, replaces_});
  await_planner();
}

void ViewerLease::await_planner() {
  const Duration waited = host().now() - asked_at_;
  const bool heard = host().hears_planner();
  if (held_.can_serve && (!heard || waited >= patience_if_held)) return serve_alone();
  if (!heard) {
    return refuse(
        {Refusal::Kind::unavailable, fmt::format("the planner is out of reach, so only booked viewers and "
                                                 "held clips are served, and \"{}\" is not held",
                                                 wanted_->clip)});
  }
  if (waited >= planner_patience) return refuse({Refusal::Kind::unavailable, "the planner did not answer"});
  timer_.after(next_check);
}

void ViewerLease::serve_alone() {
  const protocol::ClipEntry* clip = host().catalog().find(wanted_->clip);
  if (clip == nullptr)
    return refuse({Refusal::Kind::not_found, fmt::format("there is no clip \"{}\"", wanted_->clip)});
  const protocol::OutputSpec& output = host().serve_alone(request(), *clip, *wanted_);
  if (!clip->live) {
    alone_since_ = output.course.start;
    tell();
  }
  admit(output);
}

void ViewerLease::tell_if_alone() {
  if (alone_since_) look_up(std::max<Duration>(host().now() - *alone_since_, 0s), &ViewerLease::tell);
}

void ViewerLease::tell() {
  if (!alone_since_) return;  // it was revoked during the look-up
  // Whatever the planner answers, the viewer plays on. It then counts what the viewer takes.
  const Duration position = std::max<Duration>(host().now() - *alone_since_, 0s);
  host().tell_planner(protocol::Admit{
      request(), {.clip = wanted_->clip, .position = position, .exact = true}, held_.holdings});
}

void ViewerLease::rewind(Duration position, Handlers handlers) {
  handlers_ = std::move(handlers);
  rewind_to_ = position;
  rewinding_until_ =
      host().now() + 2 * planner_patience;  // after an outage, the control link is the last to return
  timer_.after(0s);
}

void ViewerLease::await_rewind() {
  if (host().now() >= rewinding_until_)
    return refuse({Refusal::Kind::unavailable, "the planner did not answer"});
  if (rewind_to_ && host().hears_planner())
    host().tell_planner(protocol::Rewind{request(), *std::exchange(rewind_to_, std::nullopt)});
  timer_.after(next_check);
}

void ViewerLease::check() {
  const protocol::OutputSpec* output = host().find_request(request());
  if (stream_) {
    if (output == nullptr || output->id == *stream_) return;
    host().detach(*stream_, *std::exchange(sink_, nullptr));
    return admit(*output);
  }
  if (output == nullptr) {
    if (wanted_ || !host().running()) return;
    if (asked_at_ == never) {
      asked_at_ = host().now();
      host().report_now();
    }
    if (host().now() < asked_at_ + booking_patience) return timer_.after(next_check);
    return refuse(
        {Refusal::Kind::not_found, fmt::format("no request \"{}\" is due at this node", request())});
  }
  if (output->to)
    return refuse({Refusal::Kind::taken, fmt::format("\"{}\" is pushed to its `to` address", request())});
  const auto [first, end] = pending_.leases_.equal_range(request());
  if (std::any_of(first, end, [](const auto& other) { return other.second->stream_.has_value(); })) {
    // A player that probes a URL and opens it again may be quicker than its first connection's end.
    if (!std::exchange(retried_, true)) return timer_.after(2 * next_check);
    return refuse({Refusal::Kind::taken, fmt::format("another client is collecting \"{}\"", request())});
  }
  admit(*output);
}

void ViewerLease::admit(const protocol::OutputSpec& output) {
  stream_ = output.id;
  timer_.cancel();
  std::exchange(handlers_, {}).on_admitted(output);
}

void ViewerLease::refuse(const Refusal& refusal) {
  timer_.cancel();
  std::exchange(handlers_, {}).on_refused(Refusal(refusal));
}

void ViewerLease::revoke() {
  if (sink_ == nullptr) return;
  alone_since_.reset();
  host().detach(*stream_, *sink_);
  sink_->end(engine::Ending::revoked);
}

void ViewerLease::play(engine::Sink& sink, std::optional<protocol::PacketNumber> resume_at) {
  if (host().attach(*stream_, sink, resume_at)) sink_ = &sink;
}

void ViewerLease::repair(protocol::Nack nack) const {
  if (!stream_) return;
  nack.stream = *stream_;
  host().repair(nack);
}

}  // namespace dmcast::relay::viewers::access
