#pragma once

#include <gmock/gmock.h>

#include "common/base/log.hpp"
#include "config/load.hpp"
#include "planner/state/changes.hpp"
#include "planner/state/events.hpp"
#include "planner/state/first_plan.hpp"
#include "planner/state/reload.hpp"

namespace dmcast::planner::state {

/// A running state, whose nodes have all joined, and whose files are all an hour long.
class Cluster {
 public:
  explicit Cluster(const std::string& topology) {
    log::set_level(log::Level::error);
    apply_topology(state, compare_with_stored(state, parse(topology), resolve, moment()), now);
    for (const config::Node& node : state.topology->nodes) join(node.name);
    for (const config::Clip& clip : state.topology->clips) {
      if (!clip.file.empty()) prepare(clip.name);
    }
    begin_run(state, {.start = now}, now);
    take_changes(state, now);
  }

  void reload(const std::string& topology) {
    apply_topology(state, compare_topologies(*state.topology, parse(topology), resolve, moment()), now);
  }

  void prepare(const std::string& clip, const std::string& digest = "0123456789") {
    const protocol::ClipInfo info{protocol::ClipProfile::constant(1h, {1'000'000}), digest, {0s}};
    note_clip(state, {clip, state.catalogue[state.catalogue.id_of(clip)].source, info}, now);
  }

  void join(const std::string& node, const std::string& incarnation = "first",
            std::vector<std::string> viewers = {}) {
    const Endpoint media{IpAddress::loopback(), static_cast<std::uint16_t>(1000 + id(node))};
    state::join(state, id(node), {.incarnation = incarnation, .media = media, .visits = std::move(viewers)},
                now);
    recover(state, now);
  }

  void lose(const std::string& node) {
    state::lose(state, id(node), "killed", now);
    recover(state, now);
  }

  bool book(const std::string& request, const std::string& at, const std::string& clip, Duration from_now) {
    return !try_to_book(state, {.id = request, .at = at, .clip = clip, .start = now + from_now}, now);
  }

  bool play(const std::string& request, const std::string& at, const std::string& clip) {
    return !admit_viewer(state, id(at), {request, {clip}}, now);
  }

  void wait(Duration duration) { tick(state, now += duration); }
  NodeId id(const std::string& node) const { return state.nodes.id_of(node); }
  bool has(const std::string& request) const { return state.bookings.find(request) != nullptr; }

  ClusterTime now{1000h};
  State state{{}, now};

 private:
  static config::Topology parse(const std::string& text) { return config::parse_topology(text, "test.yaml"); }
  static Endpoint resolve(const config::HostPort& address) { return {IpAddress::loopback(), address.port}; }
  Moment moment() const { return {now, WallTime(now.time_since_epoch())}; }
};

}  // namespace dmcast::planner::state
