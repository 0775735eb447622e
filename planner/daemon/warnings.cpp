#include "planner/daemon/warnings.hpp"

#include "common/base/resources.hpp"
#include "planner/daemon/link_warnings.hpp"
#include "planner/daemon/outages.hpp"

namespace dmcast::planner::daemon {
namespace {

/// One or two may be an upgrade.
constexpr std::ptrdiff_t restarts_to_warn_of = 3;
constexpr Duration restarts_are_news_for = 15min;

void add_losses(std::vector<std::string>& warnings, const state::NodeHealth& node,
                const protocol::Status& status) {
  if (status.kernel_drops > 0)
    warnings.push_back(fmt::format("the kernel dropped {} arrivals for lack of buffer", status.kernel_drops));
  const protocol::ReceiveCounts& counts = status.engine.received;
  std::uint64_t on_the_link = counts.lost;
  for (const auto& [occasion, lost] : node.lost_by_occasion) {
    on_the_link -= std::min(on_the_link, lost);
    warnings.push_back(fmt::format("{} packets were missed {}", lost, occasion));
  }
  if (on_the_link > 0) warnings.push_back(fmt::format("{} packets were lost on the link", on_the_link));
  if (counts.lost > 0 && counts.backfilled > 0) {
    warnings.back() += fmt::format(", and {} {} fetched afterwards", std::min(counts.backfilled, counts.lost),
                                   node.lost_by_occasion.empty() ? "of them" : "in all were");
  }
  if (status.send_failures > 0)
    warnings.push_back(fmt::format("{} datagrams could not be sent", status.send_failures));
  for (const protocol::FailedPush& push : status.failed_pushes)
    warnings.push_back(fmt::format("cannot push to {}: {}", to_string(push.to), push.why));
}

}  // namespace

std::vector<std::string> node_warnings(const state::State& state, NodeId id, ClusterTime now) {
  const state::NodeHealth& node = state.nodes.health(id);
  std::vector<std::string> warnings;
  const auto is_recent = [&](ClusterTime time) { return now < time + restarts_are_news_for; };
  if (const auto restarts = std::ranges::count_if(node.restarted_at, is_recent);
      restarts >= restarts_to_warn_of) {
    warnings.push_back(fmt::format("its daemon has restarted {} times in the last {}; its log says why",
                                   restarts, to_string(restarts_are_news_for)));
  }
  if (!node.joined || !node.status) return warnings;

  const protocol::Status& status = *node.status;
  const bool parent_was_away =
      id != server_node && was_just_away(state, state.tree().route_to(id).source, now);
  if (!parent_was_away) std::ranges::move(link_warnings(state, id, status), std::back_inserter(warnings));
  warnings.insert(warnings.end(), status.warnings.begin(), status.warnings.end());
  if (status.buffer_clamped) {
    warnings.push_back(fmt::format("the receive buffer is clamped to {}; raise net.core.rmem_max",
                                   to_string(status.receive_buffer)));
  }
  for (const std::string& warning : status.store ? status.store->warnings : std::vector<std::string>()) {
    // A relay cannot tell a parent that is down from a firewall.
    if (!parent_was_away || !warning.starts_with("no TCP passes")) warnings.push_back(warning);
  }
  if (!state.traffic.loss_is_past(state.nodes[id].name, now)) add_losses(warnings, node, status);
  return warnings;
}

std::vector<std::string> planner_warnings(const Planner& planner) {
  std::vector<std::string> warnings;
  if (files_are_short()) {
    warnings.push_back(
        fmt::format("it is at its limit of {} open files, so no more nodes can join; raise LimitNOFILE or "
                    "`ulimit -n`",
                    open_file_limit()));
  }
  const std::vector<PlannerEntry>& all = planner.standing.planners;
  const auto active = std::ranges::find(all, PlannerEntry::Role::active, &PlannerEntry::role);
  for (const PlannerEntry& other : all) {
    if (other.role != PlannerEntry::Role::standby || active == all.end()) continue;
    const std::string standby = fmt::format("the standby {} on {}", other.api, other.host);
    if (other.secret != active->secret)
      warnings.push_back(standby + " has another secret, so no node could join it");
    if (other.topology != active->topology)
      warnings.push_back(standby + " has another topology file, which it would put in force if it took over");
  }
  return warnings;
}

}  // namespace dmcast::planner::daemon
