#include <nlohmann/json.hpp>

#include "planner/report/compare.hpp"
#include "planner/report/json.hpp"
#include "planner/report/svg.hpp"
#include "planner/report/sweep.hpp"
#include "planner/report/text.hpp"
#include "tests/planner/support/problems.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::planner::report {
namespace {

using nlohmann::json;
using testing::HasSubstr;

Problem two_streams(const std::string& clip = "") {
  return path_problem({"bandwidth: 2"}, {0, 2, 8, 9}, clip);
}

TEST(Report, Json) {
  const Problem problem = two_streams();
  const Plan plan = offline::solve(problem, {});
  const json expected = json::parse(R"({
    "version": 1, "status": "optimal", "objective": "total-memory", "value": 180, "lower_bound": 180,
    "connections": [{"node": "r1", "clip": "film", "start_s": 0, "buffer_s": 120},
                    {"node": "r1", "clip": "film", "start_s": 480, "buffer_s": 60}],
    "relays": [{"node": "r1", "peak_streams": 2, "peak_video_s": 180}]})");
  EXPECT_EQ(plan_to_json(problem, plan), expected);
  EXPECT_EQ(json::parse(plan_to_json_text(problem, plan)), expected);
}

TEST(Report, JsonWithoutAPlan) {
  EXPECT_EQ(json::parse(plan_to_json_text(two_streams(), {.reason = "why"})),
            json::parse(R"({"version": 1, "status": "not-found", "objective": "total-memory", "value": null,
                            "reason": "why", "connections": []})"));
}

TEST(Report, TextHasTheTreeTheGapAndTheSaving) {
  const Problem problem = two_streams();
  Plan plan = offline::solve(problem, {});
  plan.status = PlanStatus::feasible;
  plan.lower_bound = 162;
  EXPECT_EQ(plan_to_text(problem, plan), R"(r0: server
└─ r1: 2 streams of 2, holds 3min, 4 requests
       film at 0s, buffer 2min
       film at 8min, buffer 1min

total-memory: 3min, feasible (lower bound 2min42s, gap 10.00%)
peak streams from the server: 2 against 4 for unicast, a saving of 50%
peak streams on all links: 2 against 4 for unicast, a saving of 50%
)");
}

TEST(Report, PeakBytesCountOnlyRingsThatCoexist) {
  const Network network = two_streams("duration: 10min, bitrate: 4Mbit/s").network;
  const Bytes ring =
      ring_bytes(network.nodes[1], network.clips[0].profile.value_or(protocol::ClipProfile{}), 1min);
  const auto peak = [&](Duration second) {
    return planned_peaks(network, {{1, 0, 0s, 1min}, {1, 0, second, 1min}})[1];
  };
  EXPECT_EQ(peak(11min).bytes, ring + ring) << "their slack overlaps";
  EXPECT_EQ(peak(11min).streams, 1);
  EXPECT_EQ(peak(11min + 1s).bytes, ring);
  EXPECT_EQ(planned_peaks(two_streams().network, {{1, 0, 0s, 1min}})[1].bytes, std::nullopt);
}

TEST(Report, SvgDrawsBuffersToScaleAndKeepsNamesAsText) {
  Problem problem = path_problem({"bandwidth: 2"}, {0, 2, 9, 10});
  problem.network.clips[0].name = "<img src=x onerror=alert(1)>";
  problem.network.nodes[1].name = "a&b\x01</text>";
  const std::string svg = plan_to_svg(problem, offline::solve(problem, {}));
  EXPECT_THAT(svg, testing::ContainsRegex("<rect x=\"350.0\"[^>]*width=\"120.0\""));
  EXPECT_THAT(svg, testing::ContainsRegex("<rect x=\"890.0\"[^>]*width=\"60.0\""));
  EXPECT_THAT(svg, HasSubstr("&lt;img src=x onerror=alert(1)&gt;"));
  EXPECT_THAT(svg, testing::Not(testing::AnyOf(HasSubstr("<img"), HasSubstr("a&b"), HasSubstr("\x01"))));
}

TEST(Report, SvgReplacesWhatXmlForbids) {
  EXPECT_EQ(xml_text("é\uFFFEa\uFFFF😀"), "é\uFFFDa\uFFFD😀");
  for (const char* bad : {"\xed\xa0\x80", "\xc0\xaf", "\xf4\x90\x80\x80", "\xe2\x82", "\x80", "\xff"})
    EXPECT_EQ(xml_text(std::string(bad) + "<"), "\uFFFD&lt;");
  EXPECT_EQ(xml_text("é😀x", 2), "é😀…");
}

TEST(Report, SweepTradesMemoryForBandwidthWhateverTheRelayHasNow) {
  const Problem problem = path_problem({"bandwidth: 2, reserve: 1, memory: 1s"}, {0, 2, 8, 9});
  const Sweep sweep = sweep_bandwidth(problem, 1, {});
  std::vector<std::pair<int, double>> rows;
  const json printed = json::parse(sweep_to_json(problem, sweep));
  for (const json& row : printed.at("rows")) rows.emplace_back(row.at("bandwidth"), row.at("peak_video_s"));
  EXPECT_EQ(rows, (decltype(rows){{1, 540}, {2, 180}, {3, 60}, {4, 0}}));
  EXPECT_THAT(sweep_to_text(problem, sweep), testing::ContainsRegex("2 streams +- +3min +- +3min +optimal"));
}

TEST(Report, ALongSweepHasFewRowsAndBothEnds) {
  std::vector<int> starts(100);
  for (int i = 0; int& start : starts) start = i++;
  const Sweep sweep = sweep_bandwidth(path_problem({""}, starts), 1, {offline::Algorithm::chandelier});
  ASSERT_EQ(sweep.rows.size(), 16);
  EXPECT_EQ(sweep.rows.front().peak.video, 99min);
  EXPECT_EQ(sweep.rows.back().streams, 100);
}

TEST(Report, CompareSetsFiveMethodsSideBySide) {
  const Problem problem = two_streams();
  const Comparison comparison = compare_methods(problem, 1h);
  const std::string text = comparison_to_text(problem, comparison);
  EXPECT_THAT(text, testing::ContainsRegex("unicast +batching +lru-cache +tree-heuristic +best"));
  EXPECT_THAT(text, testing::ContainsRegex("peak streams into r1 +4 +2 +4 +2 +2"));
  EXPECT_THAT(text, testing::ContainsRegex("memory in all +0s +0s +3min +3min +3min"));
  EXPECT_THAT(text, testing::ContainsRegex("within the limits +no +yes +no +yes +yes"));
  EXPECT_EQ(json::parse(comparison_to_json(problem, comparison))["methods"][1]["longest_wait_s"], 120);
}

}  // namespace
}  // namespace dmcast::planner::report
