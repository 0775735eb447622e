#include "planner/offline/anneal/layout.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "common/base/error.hpp"

namespace dmcast::planner::offline::anneal {
namespace {

template <typename T>
auto position(std::vector<T>& items, std::size_t index) {
  return items.begin() + static_cast<std::ptrdiff_t>(index);
}

}  // namespace

std::size_t Lane::spans_until(Duration time) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(spans, time, {}, &StartRange::start) -
                                  spans.begin());
}

std::size_t Lane::demand_from(Duration time) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(demands, time) - demands.begin());
}

Layout::Layout(const Problem& problem, const std::vector<Connection>& connections) : usage_(problem) {
  make_lanes(problem);
  std::vector<Connection> sorted = connections;
  std::ranges::sort(sorted);
  for (std::size_t i = lanes_.size(); i-- > 0;) adopt(lanes_[i], sorted);
  commit();
}

void Layout::make_lanes(const Problem& problem) {
  const auto& [nodes, clips] = problem.network;
  std::vector<std::map<ClipId, std::size_t>> indexes(nodes.size());
  for (const Request& request : problem.requests) {
    NodeId id = request.at;
    while (id != server_node && indexes[id].emplace(request.clip, 0).second) id = nodes[id].parent;
  }
  for (NodeId id = 1; id < nodes.size(); ++id) {
    for (auto& [clip, index] : indexes[id]) {
      index = lanes_.size();
      lanes_.push_back({.node = id, .clip = clip, .stream_cost = stream_cost(nodes[id], clips[clip])});
    }
  }
  for (Lane& lane : lanes_) {
    const NodeId parent = nodes[lane.node].parent;
    if (parent != server_node) lane.parent = &lanes_[indexes[parent][lane.clip]];
  }
  for (const Request& request : problem.requests) {
    if (request.at != server_node) lanes_[indexes[request.at][request.clip]].demands.push_back(request.start);
  }
}

/// Each demand goes to the latest connection that starts before it, as Lemma 4.1 allows.
void Layout::adopt(Lane& lane, const std::vector<Connection>& sorted) {
  std::ranges::sort(lane.demands);
  for (const Duration demand : lane.demands) {
    auto feeder = std::ranges::upper_bound(sorted, Connection{lane.node, lane.clip, demand, Duration::max()});
    if (feeder == sorted.begin() || (--feeder)->node != lane.node || feeder->clip != lane.clip) {
      throw Failure("the planner began a search from a plan that does not feed every request");
    }
    if (lane.spans.empty() || lane.spans.back().start != feeder->start) lane.spans.push_back({feeder->start});
    lane.spans.back().end = demand;
  }
  for (const StartRange& span : lane.spans) {
    book(lane, span, 1);
    if (lane.parent != nullptr) lane.parent->demands.push_back(span.start);
  }
}

void Layout::book(const Lane& lane, StartRange span, Amount sign) {
  usage_.book_link(lane.node, lane.clip, span.start, lane.stream_cost, sign);
  usage_.book_buffer(lane.node, lane.clip, span, sign);
}

void Layout::insert_demand(Lane& lane, Duration time) {
  const std::size_t index = lane.demand_from(time);
  lane.demands.insert(position(lane.demands, index), time);
  edits_.push_back({Edit::Kind::insert_demand, &lane, index});
}

void Layout::erase_demand(Lane& lane, Duration time) {
  const std::size_t index = lane.demand_from(time);
  lane.demands.erase(position(lane.demands, index));
  edits_.push_back({Edit::Kind::erase_demand, &lane, index, {time}});
}

void Layout::insert_span(Lane& lane, std::size_t index, StartRange span) {
  lane.spans.insert(position(lane.spans, index), span);
  edits_.push_back({Edit::Kind::insert_span, &lane, index});
  book(lane, span, 1);
}

void Layout::erase_span(Lane& lane, std::size_t index) {
  edits_.push_back({Edit::Kind::erase_span, &lane, index, lane.spans[index]});
  book(lane, lane.spans[index], -1);
  lane.spans.erase(position(lane.spans, index));
}

void Layout::replace_span(Lane& lane, std::size_t index, StartRange span) {
  const StartRange before = std::exchange(lane.spans[index], span);
  edits_.push_back({Edit::Kind::replace_span, &lane, index, before});
  if (before.start != span.start) {
    book(lane, before, -1);
    book(lane, span, 1);
  } else {
    usage_.book_buffer(lane.node, lane.clip, before, -1);
    usage_.book_buffer(lane.node, lane.clip, span, 1);
  }
}

void Layout::commit() {
  edits_.clear();
  usage_.commit();
}

void Layout::rollback() {
  for (; !edits_.empty(); edits_.pop_back()) {
    const auto& [kind, lane, index, before] = edits_.back();
    switch (kind) {
      case Edit::Kind::insert_demand: lane->demands.erase(position(lane->demands, index)); break;
      case Edit::Kind::erase_demand:
        lane->demands.insert(position(lane->demands, index), before.start);
        break;
      case Edit::Kind::insert_span: lane->spans.erase(position(lane->spans, index)); break;
      case Edit::Kind::erase_span: lane->spans.insert(position(lane->spans, index), before); break;
      case Edit::Kind::replace_span: lane->spans[index] = before; break;
    }
  }
  usage_.rollback();
}

std::vector<Connection> Layout::connections() const {
  std::vector<Connection> all;
  for (const Lane& lane : lanes_) {
    for (const StartRange& span : lane.spans)
      all.push_back({lane.node, lane.clip, span.start, span.end - span.start});
  }
  return all;
}

}  // namespace dmcast::planner::offline::anneal
