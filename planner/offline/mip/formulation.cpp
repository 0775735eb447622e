#include "planner/offline/mip/formulation.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace dmcast::planner::offline::mip {
namespace {

using Sum = Program::Sum;

/// `a` less `b`.
Sum minus(Sum a, const Sum& b) {
  for (const Program::Term& term : b) a.push_back({term.variable, -term.factor});
  return a;
}

/// By NodeId: the times at which each relay that carries the clip has a cell.
std::map<NodeId, std::set<Duration>> cell_times(const Network& network, const Snapshot::ClipTimes& clip,
                                                Formulation::Form form) {
  std::map<NodeId, std::set<Duration>> times;
  for (const auto& [at, starts] : clip.requests) {
    for (NodeId id = at; id != server_node; id = network.nodes[id].parent)
      times[id].insert(starts.begin(), starts.end());
  }
  if (form == Formulation::Form::spread) {
    const std::set<Duration> all = times.begin()->second;
    for (auto& [id, own] : times) own = {all.begin(), all.upper_bound(*own.rbegin())};
  }
  return times;
}

}  // namespace

std::size_t Formulation::size_of(const Problem& problem, const Snapshot& snapshot, Form form) {
  std::size_t size = 0;
  for (const auto& [clip, times] : snapshot.clips) {
    std::set<NodeId> relays;
    std::size_t requests = 0;
    for (const auto& [at, starts] : times.requests) {
      requests += starts.size();
      for (NodeId id = at; id != server_node; id = problem.network.nodes[id].parent) {
        relays.insert(id);
        if (form == Form::immediate) size += starts.size();
      }
    }
    if (form == Form::spread) size += relays.size() * requests;
  }
  return size;
}

Formulation::Formulation(const Problem& problem, const Snapshot& snapshot, Form form)
    : problem_(problem), form_(form) {
  for (const auto& [clip, given] : snapshot.clips) {
    for (const auto& [id, times] : cell_times(problem.network, given, form)) {
      Cells& cells = lanes_[{clip, id}];
      Duration before = given.free_start.value_or(*times.begin());
      for (const Duration time : times) cells.push_back({time, time - std::exchange(before, time)});
      const NodeId parent = problem.network.nodes[id].parent;
      const Cells* above = parent == server_node ? nullptr : &lanes_.at({clip, parent});
      if (form == Form::immediate) {
        add_immediate_cells(cells, above, given.free_start.has_value());
      } else {
        add_spread_cells(cells, above, given.free_start.has_value());
      }
      add_to_totals(id, clip, cells);
      if (!given.requests.contains(id)) continue;
      for (const Duration start : given.requests.at(id)) {
        program_.add_at_most(minus({}, std::ranges::lower_bound(cells, start, {}, &Cell::time)->covered), -1);
      }
    }
  }
  add_limits();
  add_objective();
}

void Formulation::add_immediate_cells(Cells& cells, const Cells* above, bool free_start) {
  for (std::size_t i = 0; i < cells.size(); ++i) {
    Cell& cell = cells[i];
    cell.starts = program_.add_binary();
    cell.held = program_.add_binary();
    cell.covered = {{cell.starts}, {cell.held}};
    program_.add_at_most(cell.covered, 1);
    if (i > 0) program_.add_at_most(minus({{cell.held}}, cells[i - 1].covered), 0);
    if (i == 0 && !free_start) program_.fix(cell.held, 0);
    if (above == nullptr) continue;
    const Cell& feeder = *std::ranges::lower_bound(*above, cell.time, {}, &Cell::time);
    program_.add_at_most(minus({{cell.starts}}, feeder.covered), 0);
  }
}

/// Within a gap, a connection may as well start as late as the parent can send: at the parent's reach.
void Formulation::add_spread_cells(Cells& cells, const Cells* above, bool free_start) {
  for (std::size_t i = 0; i < cells.size(); ++i) {
    Cell& cell = cells[i];
    cell.starts = program_.add_binary();
    cell.held = program_.add_variable(0, cell.gap > 0s ? 1 : 0);
    cell.reach = program_.add_variable(0, 1);
    cell.covered = {{program_.add_binary()}};
    program_.add_at_most(minus(cell.covered, {{cell.reach}}), 0);
    program_.add_at_most(minus({{cell.reach}}, {{cell.held}, {cell.starts}}), 0);
    if (i > 0) program_.add_at_most(minus({{cell.reach}, {cell.starts, -1}}, cells[i - 1].covered), 0);
    if (above == nullptr) continue;
    const Cell& feeder = (*above)[i];
    program_.add_at_most(minus({{cell.reach}}, {{cell.held}, {feeder.reach}}), 0);
    if (i == 0 && free_start) continue;
    const Sum fed_before = i > 0 ? (*above)[i - 1].covered : Sum{};
    program_.add_at_most(minus({{cell.starts}, {feeder.starts, -1}}, fed_before), 0);
  }
}

std::vector<Connection> Formulation::starts(const std::vector<double>& solution) const {
  const auto value = [&](Variable variable) { return solution[static_cast<std::size_t>(variable)]; };
  std::vector<Connection> result;
  // By lane and cell: the latest start that the relay can send from within the gap.
  std::map<std::pair<ClipId, NodeId>, std::vector<Duration>> reaches;
  for (const auto& [lane, cells] : lanes_) {
    const auto [clip, id] = lane;
    const NodeId parent = problem_.network.nodes[id].parent;
    const bool late = form_ == Form::immediate || parent == server_node;
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const Cell& cell = cells[i];
      Duration reach = cell.time - cell.gap;
      if (value(cell.starts) > 0.5) {
        reach = late ? cell.time : reaches.at({clip, parent})[i];
        result.push_back({id, clip, reach});
      }
      if (form_ == Form::spread) {
        const double rest =
            value(cell.covered[0].variable) > 0.5 ? 0 : std::clamp(1 - value(cell.reach), 0.0, 1.0);
        reach = std::max(reach, cell.time - std::chrono::round<Duration>(cell.gap * rest));
      }
      reaches[lane].push_back(reach);
    }
  }
  return result;
}

}  // namespace dmcast::planner::offline::mip
