// How the engine converges on a new assignment without disturbing the streams that stay.

#include <algorithm>

#include "relay/engine/engine.hpp"

namespace dmcast::relay::engine {
namespace {

bool same_stream(const protocol::Schedule& a, const protocol::Schedule& b) {
  return a.clip == b.clip && a.start == b.start;
}

template <typename Spec>
std::unordered_map<protocol::StreamId, const Spec*> by_id(const std::vector<Spec>& specs) {
  std::unordered_map<protocol::StreamId, const Spec*> index(specs.size());
  for (const Spec& spec : specs) index.emplace(spec.id, &spec);
  return index;
}

}  // namespace

void Engine::assign(const protocol::Assignment& assignment, ClusterTime now) {
  status_.peak_buffered = std::max(status_.peak_buffered, buffered());
  context_.patience = assignment.latency + 250ms;  // well within the tail that the planner gives each ring
  if (parent_ != assignment.parent) {
    parent_ = assignment.parent;
    unanswered_echoes_ = 0;
    echo_at_ = parent_ ? now + 100ms : never;  // by when the parent has heard of us, too
  }
  if (assignment.children) children_ = *assignment.children;
  assign_openings(assignment);
  assign_inputs(assignment);
  assign_outputs(assignment, now);
  forget_unused_clips();
  reschedule();
  std::erase_if(early_, [&](const Early& early) {
    return receive_packet(early.from, *protocol::parse_hop_packet(early.datagram), now);
  });
}

void Engine::assign_openings(const protocol::Assignment& assignment) {
  for (const protocol::OpeningSpec& opening : assignment.openings) supply_of(opening.clip);
  for (auto& [clip, supply] : supplies_) {
    const auto opening = std::ranges::find(assignment.openings, clip, &protocol::OpeningSpec::clip);
    supply.store.keep_opening(opening != assignment.openings.end() ? opening->blocks : 0);
    supply.wanted = opening != assignment.openings.end();
  }
}

void Engine::assign_inputs(const protocol::Assignment& assignment) {
  const auto specs = by_id(assignment.inputs);
  std::erase_if(inputs_, [&](const auto& entry) {
    const auto spec = specs.find(entry.first);
    return spec == specs.end() || !same_stream(spec->second->course, entry.second.spec().course);
  });
  for (auto& [clip, supply] : supplies_) supply.inputs.clear();
  for (const auto& [id, spec] : specs) {
    ClipSupply& supply = supply_of(spec->course.clip);
    Input& input =
        inputs_.try_emplace(id, *spec, assignment.latency, supply.store, status_.received).first->second;
    input.update(*spec, assignment.latency);
    supply.inputs.push_back(&input);
    supply.wanted = true;
  }
}

void Engine::assign_outputs(const protocol::Assignment& assignment, ClusterTime now) {
  const auto specs = by_id(assignment.outputs);
  for (auto outlet = outlets_.begin(); outlet != outlets_.end();) {
    Output& output = outlet->second.output;
    const protocol::OutputSpec& old = output.spec();
    const auto spec = specs.find(old.id);
    const bool stays = spec != specs.end() && same_stream(spec->second->course, old.course) &&
                       spec->second->framing == old.framing &&
                       spec->second->to.has_value() == old.to.has_value();
    // The planner forgets a viewer whose time is up, but a slow reader may still be at it.
    const bool lags = spec == specs.end() && output.playing() && now >= old.course.start + old.course.until;
    if (stays || lags) {
      supplies_.at(old.course.clip).wanted = true;
      ++outlet;
    } else {
      output.end(Ending::cancelled);
      if (const auto request = requests_.find(old.request);
          request != requests_.end() && request->second == old.id) {
        requests_.erase(request);
      }
      outlet = outlets_.erase(outlet);
    }
  }
  for (const auto& [id, spec] : specs) assign_output(*spec);
}

void Engine::assign_output(const protocol::OutputSpec& spec) {
  if (const auto known = outlets_.find(spec.id); known != outlets_.end()) {
    Outlet& outlet = known->second;
    if (outlet.output.spec() == spec) return;
    if (outlet.output.spec().request != spec.request) requests_.erase(outlet.output.spec().request);
    outlet.output.update(spec);
    if (outlet.sink) outlet.sink->to = *spec.to;
  } else {
    ClipSupply& supply = supply_of(spec.course.clip);
    supply.wanted = true;
    Outlet& outlet = outlets_.emplace(spec.id, Outlet{Output(spec, supply, context_)}).first->second;
    if (spec.to) {
      outlet.sink.emplace(spec.framing == protocol::Framing::hop ? hop_ : push_, *spec.to, spec.framing,
                          spec.id);
      outlet.output.attach(&*outlet.sink);
    }
  }
  if (!spec.request.empty()) requests_[spec.request] = spec.id;
}

void Engine::forget_unused_clips() {
  std::erase_if(supplies_, [](const auto& entry) { return !entry.second.wanted && !entry.second.file; });
}

}  // namespace dmcast::relay::engine
