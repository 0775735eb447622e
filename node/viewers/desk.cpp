#include "node/viewers/desk.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/crypto.hpp"
#include "base/text.hpp"

namespace dmcast::node {

const control::ClipEntry* Desk::find_clip(std::string_view name) const {
  const auto& clips = host_.configuration().clips;
  auto clip = std::ranges::find(clips, name, &control::ClipEntry::name);
  // Debian's VLC puts an RTSP URL in lower case.
  if (clip == clips.end())
    clip = std::ranges::find(clips, name, [](const auto& entry) { return to_lower(entry.name); });
  return clip != clips.end() ? &*clip : nullptr;
}

void Desk::configured() {
  std::vector<Visit*> waiting;
  for (const auto& [request, visit] : visits_) {
    if (visit->waiting()) waiting.push_back(visit);
  }
  for (Visit* visit : waiting) visit->check();  // a handler destroys no visit but its own
}

void Desk::declined(const control::Declined& declined) {
  const auto visit = visits_.find(declined.request);
  if (visit == visits_.end() || !visit->second->waiting()) return;
  visit->second->refuse({Refusal::Kind::full, declined.why, declined.retry_after});
}

std::vector<std::string> Desk::visits() const {
  std::vector<std::string> requests;
  for (const auto& [request, visit] : visits_) {
    if (!visit->booked_) requests.push_back(request);
  }
  return requests;
}

std::vector<std::string> Desk::collectors() const {
  std::vector<std::string> requests;
  for (const auto& [request, visit] : visits_) {
    if (visit->booked_ && visit->waiting()) requests.push_back(request);
  }
  return requests;
}

Visit::Visit(Desk& desk, const control::Wish& wish, Handlers handlers)
    : desk_(desk),
      booked_(false),
      place_(desk.visits_.emplace("viewer-" + random_hex(6), this)),
      handlers_(std::move(handlers)),
      timer_(desk.loop_, [this] { refuse(verdict_); }) {
  const bool asked = desk_.host_.tell_planner(control::Admit{place_->first, wish});
  verdict_.why =
      asked ? "the planner did not answer" : "the planner is out of reach, so only booked viewers are served";
  timer_.after(asked ? 10s : 0s);
}

Visit::Visit(Desk& desk, std::string request, Handlers handlers)
    : desk_(desk),
      booked_(true),
      place_(desk.visits_.emplace(std::move(request), this)),
      handlers_(std::move(handlers)),
      timer_(desk.loop_, [this] { verdict_.why.empty() ? check() : refuse(verdict_); }) {
  timer_.after(0s);
}

Visit::~Visit() {
  if (sink_ != nullptr) desk_.host_.detach(*stream_, *sink_);
  if (!booked_) desk_.host_.tell_planner(control::Leave{place_->first});
  desk_.visits_.erase(place_);
}

void Visit::check() {
  const std::string& request = place_->first;
  const stream::OutputSpec* output = desk_.host_.find_request(request);
  if (output == nullptr) {
    if (!booked_ || !desk_.host_.configuration().running || !verdict_.why.empty()) return;
    // A client may be quicker to follow its booking here than the planner's word of it is.
    verdict_ = {Refusal::Kind::not_found, fmt::format("no request \"{}\" is due at this node", request)};
    return timer_.after(1s);
  }
  if (output->to)
    return refuse({Refusal::Kind::taken, fmt::format("\"{}\" is pushed to its `to` address", request)});
  const auto [first, end] = desk_.visits_.equal_range(request);
  if (std::any_of(first, end, [](const auto& other) { return other.second->stream_.has_value(); })) {
    return refuse({Refusal::Kind::taken, fmt::format("another client is collecting \"{}\"", request)});
  }
  stream_ = output->id;
  timer_.cancel();
  std::exchange(handlers_, {}).on_admitted(*output);
}

void Visit::refuse(const Refusal& refusal) {
  timer_.cancel();
  std::exchange(handlers_, {}).on_refused(Refusal(refusal));
}

void Visit::play(stream::Sink& sink, std::optional<stream::PacketNumber> resume_at) {
  if (desk_.host_.attach(*stream_, sink, resume_at)) sink_ = &sink;
}

}  // namespace dmcast::node
