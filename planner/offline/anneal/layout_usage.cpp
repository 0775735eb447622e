#include "planner/offline/anneal/layout_usage.hpp"

#include <algorithm>

namespace dmcast::planner::offline::anneal {
namespace {

/// Holds every start, and so every peak, with a margin that gives the last connections their weight.
std::optional<Interval> horizon_of(const Problem& problem) {
  if (all_at_once(problem)) return std::nullopt;
  Interval starts{forever, -forever};
  Duration shortest = forever;
  for (const Request& request : problem.requests) {
    const Clip& clip = problem.network.clips[request.clip];
    if (clip.live || request.at == server_node) continue;
    starts = {std::min(starts.from, request.start), std::max(starts.until, request.start)};
    shortest = std::min(shortest, clip.length);
  }
  return Interval{starts.from, starts.until + shortest};
}

}  // namespace

LayoutUsage::LayoutUsage(const Problem& problem)
    : problem_(problem), horizon_(horizon_of(problem)), is_touched_(problem.network.nodes.size()) {
  accounts_.reserve(problem.network.nodes.size());
  for (const TreeNode& node : problem.network.nodes) {
    const bool in_bytes = limits_bytes(node);
    accounts_.push_back({{booked_link_limit(problem.network, node), horizon_},
                         {in_bytes ? unbounded : memory_limit(node), horizon_},
                         {in_bytes ? memory_limit(node) : unbounded, horizon_},
                         in_bytes});
  }
}

LayoutUsage::Account& LayoutUsage::touch(NodeId node) {
  Account& account = accounts_[node];
  if (is_touched_[node] == 0) {
    is_touched_[node] = 1;
    touched_.push_back(node);
    connections_before_.push_back(account.connections);
  }
  return account;
}

void LayoutUsage::book_link(NodeId node, ClipId clip, Duration start, Amount stream_cost, Amount sign) {
  Account& account = touch(node);
  account.connections += sign;
  if (account.link.limit() == unbounded) return;
  account.link.add(link_period(problem_.network.clips[clip], start), sign * stream_cost);
}

void LayoutUsage::book_buffer(NodeId node, ClipId clip, StartRange span, Amount sign) {
  Account& account = touch(node);
  const Clip& held = problem_.network.clips[clip];
  const Duration buffer = span.end - span.start;
  account.video.add(buffer_period(held, span.start, buffer), sign * std::min(buffer, held.length).count());
  if (!account.in_bytes) return;
  const TreeNode& relay = problem_.network.nodes[node];
  account.bytes.add(ring_period(relay, held, span.start, buffer), sign * buffer_cost(relay, held, buffer));
}

void LayoutUsage::commit() {
  for (const NodeId node : touched_) {
    Account& account = accounts_[node];
    for (LoadProfile* load : {&account.link, &account.video, &account.bytes}) load->commit();
  }
  forget_touches();
}

void LayoutUsage::rollback() {
  for (std::size_t i = 0; i < touched_.size(); ++i) {
    Account& account = accounts_[touched_[i]];
    for (LoadProfile* load : {&account.link, &account.video, &account.bytes}) load->rollback();
    account.connections = connections_before_[i];
  }
  forget_touches();
}

void LayoutUsage::forget_touches() {
  for (const NodeId node : touched_) is_touched_[node] = 0;
  touched_.clear();
  connections_before_.clear();
}

Score LayoutUsage::score() const {
  std::vector<Usage> usage;
  usage.reserve(accounts_.size());
  for (const Account& account : accounts_) {
    usage.push_back({.connections = static_cast<std::size_t>(account.connections),
                     .video = Duration{account.video.peak()}});
  }
  return score_of(problem_.objective, usage);
}

void LayoutUsage::refresh(int squarings, double least_scale) {
  for (Account& account : accounts_) {
    account.link.refresh();
    account.video.refresh(squarings, least_scale);
    account.bytes.refresh();
  }
}

}  // namespace dmcast::planner::offline::anneal
