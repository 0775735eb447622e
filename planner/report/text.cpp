#include "planner/report/text.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "config/values.hpp"
#include "planner/model/costs.hpp"
#include "planner/report/peaks.hpp"

namespace dmcast::planner::report {
namespace {

constexpr std::size_t most_connections_listed = 12;

class TreeWriter {
 public:
  TreeWriter(const Problem& problem, const Plan& plan)
      : network_(problem.network),
        peaks_(planned_peaks(network_, plan.connections)),
        unicast_(planned_peaks(network_, unicast_connections(problem))),
        into_(network_.nodes.size()),
        requests_(network_.nodes.size()) {
    for (const Connection& connection : plan.connections) into_[connection.node].push_back(connection);
    for (const Request& request : problem.requests) ++requests_[request.at];
  }

  /// `head` goes before the node's own line, and `indent` before those below it.
  void write(std::string& text, NodeId id, const std::string& head, const std::string& indent) const {
    const TreeNode& node = network_.nodes[id];
    text += head + log::printable(node.name) + ": ";
    text += id == server_node ? "server" : describe_link(id) + ", " + describe_memory(id);
    text += requests_[id] > 0 ? ", " + count_of(requests_[id], "request") + "\n" : "\n";
    const std::string margin = indent + (node.children.empty() ? "    " : "│   ");
    const std::size_t listed = std::min(into_[id].size(), most_connections_listed);
    for (std::size_t i = 0; i < listed; ++i) text += margin + describe_connection(into_[id][i]) + "\n";
    if (listed < into_[id].size()) {
      text += fmt::format("{}and {} more; --json lists them all\n", margin, into_[id].size() - listed);
    }
    for (const NodeId child : node.children) {
      const bool last = child == node.children.back();
      write(text, child, indent + (last ? "└─ " : "├─ "), indent + (last ? "   " : "│  "));
    }
  }

  std::string saving() const {
    std::int64_t planned = 0, unicast = 0, planned_out = 0, unicast_out = 0;
    for (NodeId id = 1; id < peaks_.size(); ++id) {
      planned += peaks_[id].streams;
      unicast += unicast_[id].streams;
      if (network_.nodes[id].parent != server_node) continue;
      planned_out += peaks_[id].streams;
      unicast_out += unicast_[id].streams;
    }
    const auto compared = [](std::int64_t ours, std::int64_t theirs) {
      const double saved = 1 - static_cast<double>(ours) / static_cast<double>(theirs);
      return fmt::format("{} against {} for unicast, a saving of {:.0f}%", ours, theirs, 100 * saved);
    };
    if (unicast == 0) return "";
    return fmt::format("peak streams from the server: {}\npeak streams on all links: {}\n",
                       compared(planned_out, unicast_out), compared(planned, unicast));
  }

 private:
  std::string describe_link(NodeId id) const {
    const TreeNode& node = network_.nodes[id];
    const PlannedPeak& peak = peaks_[id];
    const Amount limit = booked_link_limit(network_, node);
    std::string text = count_of(static_cast<std::size_t>(peak.streams), "stream");
    if (node.bandwidth && !limits_bit_rate(node)) text += fmt::format(" of {}", limit);
    if (peak.rate && (peak.streams > 0 || limits_bit_rate(node))) {
      text += fmt::format(" ({}{})", dmcast::to_string(*peak.rate),
                          limits_bit_rate(node) ? " of " + describe_link_amount(node, limit) : "");
    }
    return text;
  }

  std::string describe_memory(NodeId id) const {
    const TreeNode& node = network_.nodes[id];
    const PlannedPeak& peak = peaks_[id];
    const std::string limit = " of " + describe_memory_amount(node, memory_limit(node));
    std::string text = "holds " + dmcast::to_string(peak.video);
    if (node.memory && !limits_bytes(node)) text += limit;
    if (peak.bytes && (peak.streams > 0 || limits_bytes(node))) {
      text += fmt::format(" ({}{})", dmcast::to_string(*peak.bytes), limits_bytes(node) ? limit : "");
    }
    return text;
  }

  std::string describe_connection(const Connection& c) const {
    const Clip& clip = network_.clips[c.clip];
    const std::string text = fmt::format("{} {} {}", log::printable(clip.name), clip.live ? "delayed" : "at",
                                         dmcast::to_string(c.start));
    if (c.buffer == 0s) return text + ", no buffer";
    if (c.buffer > clip.length)
      return text + ", kept whole for starts until " + dmcast::to_string(c.start + c.buffer);
    return text + ", buffer " + dmcast::to_string(c.buffer);
  }

  const Network& network_;
  std::vector<PlannedPeak> peaks_;
  std::vector<PlannedPeak> unicast_;
  std::vector<std::vector<Connection>> into_;
  std::vector<std::size_t> requests_;
};

}  // namespace

std::string count_of(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string to_string(PlanStatus status) {
  switch (status) {
    case PlanStatus::optimal: return "optimal";
    case PlanStatus::feasible: return "feasible";
    case PlanStatus::infeasible: return "infeasible";
    case PlanStatus::not_found: break;
  }
  return "not-found";
}

std::string describe_value(Objective objective, double value) {
  if (objective == Objective::traffic) return count_of(static_cast<std::size_t>(value), "connection");
  return dmcast::to_string(from_seconds(value));
}

std::string describe_result(const Problem& problem, const Plan& plan) {
  if (!plan.found()) {
    return (plan.status == PlanStatus::infeasible ? "no plan exists: " : "no plan found: ") +
           log::printable(plan.reason);
  }
  std::string text = fmt::format("{}: {}, {}", config::to_string(problem.objective),
                                 describe_value(problem.objective, plan.value), to_string(plan.status));
  if (!plan.lower_bound) return text;
  const double gap = plan.value > 0 ? 1 - *plan.lower_bound / plan.value : 0;
  return fmt::format("{} (lower bound {}, gap {:.2f}%)", text,
                     describe_value(problem.objective, *plan.lower_bound), 100 * gap);
}

std::string plan_to_text(const Problem& problem, const Plan& plan) {
  if (!plan.found()) return describe_result(problem, plan) + "\n";
  const TreeWriter writer(problem, plan);
  std::string text;
  writer.write(text, server_node, "", "");
  return text + "\n" + describe_result(problem, plan) + "\n" + writer.saving();
}

}  // namespace dmcast::planner::report
