#include "tests/planner/support/problems.hpp"

#include "common/base/error.hpp"
#include "config/load.hpp"
#include "planner/model/random.hpp"
#include "planner/model/usage.hpp"

namespace dmcast::planner {

Problem problem_from(const std::string& yaml) {
  return make_problem(config::parse_topology(yaml, "t.yaml"), {}, {});
}

Problem path_problem(const std::vector<std::string>& relays, const std::vector<int>& starts,
                     const std::string& clip, Objective objective) {
  std::string yaml = "clips: {film: {" + clip + "}}\nnodes:\n  r0: {role: server}\n";
  for (std::size_t i = 0; i < relays.size(); ++i)
    yaml += fmt::format("  r{}: {{parent: r{}, {}}}\n", i + 1, i, relays[i]);
  yaml += "requests:\n";
  for (const int start : starts)
    yaml += fmt::format("- {{at: r{}, clip: film, start: {}min}}\n", relays.size(), start);
  Problem problem = problem_from(yaml);
  problem.objective = objective;
  return problem;
}

Problem random_problem(std::uint64_t seed, Shape shape, Objective objective, bool memory_limits) {
  Random random(seed);
  Problem problem{.objective = objective};
  auto& [nodes, clips] = problem.network;
  clips.resize(random.chance(0.3) ? 2 : 1);
  const std::size_t minutes = clips.size() == 1 ? 8 : 4;
  const std::size_t relays = shape == Shape::chandelier ? 1 : 2 + random.below(3);
  nodes.push_back({"r0"});
  for (NodeId id = 1; id <= relays; ++id) {
    TreeNode& node = nodes.emplace_back(TreeNode{
        fmt::format("r{}", id), shape == Shape::tree && random.chance(0.6) ? random.below(id) : id - 1});
    node.bandwidth = config::Streams{static_cast<Amount>(clips.size() + random.below(3))};
    if (memory_limits) node.memory = Duration(static_cast<int>(random.below(minutes / 2 + 1)) * 1min);
  }
  link_nodes(problem.network);
  for (std::size_t left = (shape == Shape::tree ? 8 : 4) + random.below(5); left > 0; --left) {
    problem.requests.push_back({shape == Shape::tree ? 1 + random.below(relays) : relays,
                                random.below(clips.size()), static_cast<int>(random.below(minutes)) * 1min});
  }
  return problem;
}

Problem random_real_problem(std::uint64_t seed, Objective objective) {
  Random random(seed);
  const auto one_of = [&](std::vector<std::string> choices) { return choices[random.below(choices.size())]; };
  std::string yaml =
      "clips:\n  a: {bitrate: 1Mbit/s, " + one_of({"duration: 3s", "duration: 6s", "duration: 1h"});
  const std::string other = one_of({"duration: 2s", "duration: 8s", "duration: 1h", "", "live: 'udp://h:1'"});
  yaml += "}\n  b: {bitrate: 2Mbit/s, " + other + "}\nnodes:\n  r0: {role: server}\n";
  for (const int id : {1, 2}) {
    const std::string bandwidth = one_of({"2", "2", "3", "3.5Mbit/s", "5Mbit/s"});
    yaml += fmt::format("  r{}: {{parent: r{}, bandwidth: {}, {}}}\n", id, id - 1, bandwidth,
                        one_of({"", "memory: 2s", "memory: 5s", "memory: 1MB", "memory: 2MB"}));
  }
  yaml += "requests:\n";
  for (int i = 0; i < 5; ++i) {
    const std::string at = one_of({"r1", "r2", "r2", "r2"});
    const std::string clip = one_of({"a", "b"});
    yaml += fmt::format("- {{at: {}, clip: {}, {}: {}}}\n", at, clip,
                        clip == "b" && other.starts_with("live") ? "delay" : "start", random.below(12));
  }
  Problem problem = problem_from(yaml);
  problem.objective = objective;
  return problem;
}

Amount value_of(const Problem& problem, const std::vector<Connection>& connections) {
  return score_of(problem.objective, measure_usage(problem.network, connections)).value;
}

std::ostream& operator<<(std::ostream& out, const Connection& connection) {
  return out << fmt::format("clip {} into node {} at {} with {}", connection.clip, connection.node,
                            to_string(connection.start), to_string(connection.buffer));
}

}  // namespace dmcast::planner
