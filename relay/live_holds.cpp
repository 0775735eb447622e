#include "relay/live_holds.hpp"

#include <fmt/core.h>

namespace dmcast::relay {

void LiveHolds::configure(const protocol::Configuration& configuration) {
  if (configuration.store)
    patterns_ = configuration.store->disk > Bytes() ? configuration.store->hold : std::vector<std::string>();
  if (!configuration.assignment.delta) kept_.clear();
  for (const std::string& name : configuration.removed_clips) kept_.erase(name);
  for (const protocol::ClipEntry& clip : configuration.clips)
    clip.live&& clip.keep > 0s ? void(kept_.insert(clip.name)) : void(kept_.erase(clip.name));
  if ((configuration.store || !configuration.clips.empty() || !configuration.removed_clips.empty()) &&
      !(kept_.empty() && holds_.empty()))
    timer_.after(0s);
}

void LiveHolds::attend() {
  const auto is_held = [&](const std::string& name) {
    return kept_.contains(name) && std::ranges::any_of(patterns_, [&](const std::string& pattern) {
             return protocol::hold_matches(pattern, name);
           });
  };
  std::erase_if(holds_, [&](const auto& hold) { return !is_held(hold.first); });
  std::string warning;
  for (const std::string& name : kept_) {
    if (!is_held(name)) continue;
    Hold& hold = holds_[name];
    if (!hold.refusal.empty())
      warning = fmt::format("\"{}\" is in `hold`, but is not being recorded: {}", name, hold.refusal);
    if ((hold.lease && !hold.ended) || !pending_.host().running()) continue;
    hold.lease.reset();
    hold.ended = false;
    hold.lease.emplace(
        pending_, protocol::PlayRequest{.clip = name},
        viewers::access::ViewerLease::Handlers{[&hold](const protocol::OutputSpec&) {
                                                 hold.refusal.clear();
                                                 hold.lease->play(hold);
                                               },
                                               [&hold](const viewers::access::Refusal& refusal) {
                                                 hold.refusal = refusal.why;
                                                 hold.ended = true;
                                               }});
  }
  warn_(warning);
  if (!holds_.empty()) timer_.after(2s);
}

}  // namespace dmcast::relay
