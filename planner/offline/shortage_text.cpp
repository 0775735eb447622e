#include <map>

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "planner/offline/shortage.hpp"

namespace dmcast::planner::offline {
namespace {

constexpr std::size_t most_changes_named = 4;

bool is_of_link(const Change& change) {
  return std::holds_alternative<config::Bandwidth>(change.limit);
}

/// The key and its new value, to be typed into the topology.
std::string setting_of(const Change& change) {
  TreeNode node;
  if (!is_of_link(change)) {
    node.memory = std::get<config::Memory>(change.limit);
    return fmt::format("\"memory: {}\"", describe_memory_amount(node, memory_limit(node)));
  }
  node.bandwidth = std::get<config::Bandwidth>(change.limit);
  const Amount amount = link_limit(node);
  return fmt::format("\"bandwidth: {}\"",
                     limits_bit_rate(node) ? describe_link_amount(node, amount) : std::to_string(amount));
}

std::string describe_change(const Network& network, const Change& change) {
  const TreeNode& node = network.nodes[change.node];
  if (is_of_link(change)) {
    return fmt::format("{} on the link into \"{}\", which has {}", setting_of(change), node.name,
                       describe_link_amount(node, link_limit(node)));
  }
  return fmt::format("{} on relay \"{}\", which has {}", setting_of(change), node.name,
                     describe_memory_amount(node, memory_limit(node)));
}

/// Many changes are put as the largest of each unit, which does for all the others.
std::string describe_remedy(const Network& network, const Remedy& remedy) {
  std::vector<std::string> parts;
  if (remedy.size() <= most_changes_named) {
    for (const Change& change : remedy) parts.push_back(describe_change(network, change));
    return join(parts, ", and ");
  }
  std::map<std::pair<bool, std::size_t>, Change> largest;
  for (const Change& change : remedy) {
    const std::size_t unit = std::visit([](const auto& limit) { return limit.index(); }, change.limit);
    Change& known = largest.try_emplace({is_of_link(change), unit}, change).first->second;
    if (change.limit > known.limit) known = change;
  }
  for (const auto& [unit, change] : largest) {
    parts.push_back(setting_of(change) +
                    (is_of_link(change) ? " on every link that has less" : " on every relay that has less"));
  }
  return join(parts, ", and ");
}

}  // namespace

std::string describe_remedies(const Problem& problem, const std::vector<Remedy>& remedies) {
  std::vector<std::string> ways;
  ways.reserve(remedies.size());
  for (const Remedy& remedy : remedies) ways.push_back(describe_remedy(problem.network, remedy));
  const Change& first = remedies.front().front();
  const std::string& name = problem.network.nodes[first.node].name;
  const std::string cause = is_of_link(first) ? fmt::format("the link into \"{}\" is too narrow", name)
                                              : fmt::format("relay \"{}\" is short of memory", name);
  return cause + ". There is a plan with " + join(ways, "; or with ");
}

}  // namespace dmcast::planner::offline
