// The indexes against the plain sums and searches that they stand in for.

#include <gmock/gmock.h>

#include <random>

#include "planner/online/admission.hpp"
#include "tests/planner/flow_checker/flow_checker.hpp"

namespace dmcast::planner::online {
namespace {

TEST(LoadCurve, AgreesWithALevelForEachInstant) {
  constexpr std::size_t instants = 60;
  std::mt19937 random(1);
  LoadCurve curve;
  std::array<Amount, instants + 1> levels{};
  std::vector<std::pair<Interval, Amount>> taken;
  const auto some_interval = [&] {
    const std::size_t from = random() % instants;
    return Interval{Duration(from), Duration(from + 1 + random() % (instants - from))};
  };
  for (int step = 0; step < 2000; ++step) {
    const bool take = taken.size() < 3 || random() % 2 == 0;
    if (take) taken.emplace_back(some_interval(), 1 + random() % 3);
    std::swap(taken.back(), taken[take ? taken.size() - 1 : random() % taken.size()]);
    const auto [interval, amount] = taken.back();
    if (!take) taken.pop_back();
    curve.add(interval, take ? amount : -amount);
    std::for_each(levels.begin() + interval.from.count(), levels.begin() + interval.until.count(),
                  [change = take ? amount : -amount](Amount& level) { level += change; });

    const Interval asked = some_interval();
    ASSERT_EQ(curve.peak(asked),
              *std::max_element(levels.begin() + asked.from.count(), levels.begin() + asked.until.count()));
    const auto* fall = std::adjacent_find(levels.begin() + asked.from.count(), levels.end(), std::greater());
    ASSERT_EQ(curve.next_fall(asked.from),
              fall == levels.end() ? std::nullopt : std::optional(Duration(fall + 1 - levels.begin())));
  }
}

TEST(Tree, RoutesDependOnWhoIsDeadAndNotOnTheOrderInWhichTheyDied) {
  constexpr std::size_t size = 12;
  for (unsigned seed = 1; seed <= 20; ++seed) {
    std::mt19937 random(seed);
    Network network{.nodes = {{.name = "origin"}}};
    Tree::Backups backups(size);
    for (NodeId id = 1; id < size; ++id) {
      network.nodes.push_back({.name = std::to_string(id), .parent = random() % id});
      if (const NodeId other = random() % size; other != id) backups[id] = config::Backup{other};
    }
    link_nodes(network);
    Tree tree(network, backups);
    for (int step = 0; step < 100; ++step) {
      const Tree before = tree;
      const NodeId node = random() % size;
      const auto changed = tree.set_alive(node, !tree.alive(node));
      Tree fresh(network, backups);
      for (const NodeId dead : tree.dead()) fresh.set_alive(dead, false);
      for (NodeId id = 1; id < size; ++id) {
        const Route route = tree.route_to(id);
        ASSERT_EQ(route, fresh.route_to(id)) << "seed " << seed;
        ASSERT_EQ(changed.contains(id), route != before.route_to(id));
        ASSERT_TRUE(tree.fed_by(route.source).contains(id));
        ASSERT_TRUE(!tree.alive(id) || route.source == server_node || tree.alive(route.source));
      }
    }
  }
}

Clip clip_at(std::int64_t megabits) {
  return {"clip", 1h, false, protocol::ClipProfile::constant(1h, {megabits * 1'000'000})};
}

Tree one_relay(TreeNode relay) {
  relay.name = "dorm";
  Network network{{{.name = "origin"}, std::move(relay)}, {clip_at(1), clip_at(8)}};
  link_nodes(network);
  return Tree(network);
}

TEST(Tree, AReserveFollowsTheHeaviestClipUpAndDown) {
  Tree tree = one_relay({.bandwidth = BitRate{100'000'000}, .reserve = config::Streams{2}});
  const LinkId link = link_into(1);
  EXPECT_EQ(tree.booked_limit(link), 100'000'000 - 2 * tree.cost(link, 1));
  tree.set_clip(2, clip_at(20));
  EXPECT_EQ(tree.booked_limit(link), 100'000'000 - 2 * tree.cost(link, 2));
  tree.set_clip(2, {});
  tree.set_clip(1, {});
  EXPECT_EQ(tree.booked_limit(link), 100'000'000 - 2 * tree.cost(link, 0));
}

constexpr ClusterTime one_pm{1001h};

TEST(FlowTable, ATickLooksOnlyAtFlowsWhoseTimeHasCome) {
  FlowTable flows(one_relay({}));
  for (int day = 1; day <= 100; ++day) admit(flows, {1, 0, one_pm + 24h * day, 0s, true}, one_pm);
  EXPECT_THAT(flows.advance(one_pm + 23h), testing::IsEmpty());
  EXPECT_THAT(tick(flows, one_pm + 26h), testing::SizeIs(1));
  EXPECT_EQ(flows.all().size(), 2 * 99U);
}

TEST(FlowTable, ARingThatDrainsGivesItsMemoryBack) {
  FlowTable flows(one_relay({.bandwidth = config::Streams{1}, .memory = 20min}));
  for (const Duration start : {1min, 21min}) admit(flows, {1, 0, one_pm + start, 0s, true}, one_pm);
  EXPECT_EQ(planned_load(flows, 1, one_pm, never).video, 20min);
  tick(flows, one_pm + 76min);
  EXPECT_EQ(planned_load(flows, 1, one_pm + 76min, never).video, 5min);
}

TEST(FlowChecker, FindsEachKindOfFault) {
  FlowTable flows(
      one_relay({.bandwidth = config::Streams{2}, .reserve = config::Streams{1}, .memory = 5min}));
  const FlowId viewer = std::get<FlowId>(admit(flows, {1, 0, one_pm + 1h, 0s, true}, one_pm));
  const FlowId ring = flows[viewer].legs.at(0).ring;
  const auto faults_after = [&](const std::function<void()>& damage) {
    const FlowTable::Attempt undone(flows);
    damage();
    return testing::PrintToString(test::check_flows(flows, one_pm, test::Failures::none));
  };
  const auto copy_ring = [&] {
    Flow copy = flows[ring];
    copy.id = 0;
    flows.add(copy);
  };
  using testing::HasSubstr;
  EXPECT_EQ(faults_after([] {}), "{}");
  EXPECT_THAT(faults_after(copy_ring), HasSubstr("its reserve"));
  EXPECT_THAT(faults_after([&] { copy_ring(), copy_ring(); }), HasSubstr("carries 3 of 2"));
  EXPECT_THAT(faults_after([&] { flows.edit(ring, [](Flow& flow) { flow.buffer = 6min; }); }),
              HasSubstr("dorm holds"));
  EXPECT_THAT(faults_after([&] { flows.edit(ring, [](Flow& flow) { flow.until = 30min; }); }),
              HasSubstr("does not hold"));
  EXPECT_THAT(faults_after([&] { flows.edit(viewer, [](Flow& flow) { flow.start += 1s; }); }),
              HasSubstr("beyond the buffer"));
  EXPECT_THAT(faults_after([&] { flows.edit(viewer, [](Flow& flow) { flow.legs.clear(); }); }),
              HasSubstr("has a gap"));
  EXPECT_THAT(faults_after([&] { flows.remove(ring); }), HasSubstr("which is gone"));
}

}  // namespace
}  // namespace dmcast::planner::online
