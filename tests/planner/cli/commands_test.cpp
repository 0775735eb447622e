#include "common/base/files.hpp"
#include "common/base/process.hpp"
#include "tests/support/checks.hpp"

namespace dmcast {
namespace {

using testing::HasSubstr;

class PlanningCommands : public testing::Test {
 protected:
  static std::string example(const std::string& name) { return EXAMPLES_FOLDER "/" + name + ".yaml"; }

  std::string topology(const std::string& clip, const std::string& hub,
                       const std::string& second_start = "2min") const {
    write_atomically(
        folder / "t.yaml",
        fmt::format(R"(clips: {{film: {{{}}}}}
nodes: {{s: {{role: server}}, hub: {{parent: s, {}}}}}
requests: [{{at: hub, clip: film, start: {}}}, {{at: hub, clip: film, start: {}}}])",
                    clip, hub, second_start == "2min" ? "0" : "2030-01-31T18:00:00Z", second_start));
    return folder / "t.yaml";
  }

  /// What it prints: results for status 0 and 3, and otherwise its complaint.
  static std::string dmcast(std::vector<std::string> arguments, int status = 0) {
    arguments.insert(arguments.begin(), DMCAST_PROGRAM);
    const Finished finished = run_command(arguments);
    EXPECT_EQ(finished.status, status) << finished.errors;
    const bool result = status == 0 || status == 3;
    EXPECT_EQ(result ? finished.errors : finished.output, "");
    return result ? finished.output : finished.errors;
  }

  TemporaryFolder folder;
};

TEST_F(PlanningCommands, TheExamplesPlanAsTheirCommentsSay) {
  EXPECT_THAT(dmcast({"plan", example("chandelier")}), HasSubstr("total-memory: 3min, optimal"));
  EXPECT_THAT(dmcast({"plan", example("broom")}), HasSubstr("max-memory: 10min, optimal"));
  EXPECT_THAT(dmcast({"plan", example("broom"), "--objective", "total-memory"}),
              HasSubstr("hub: 2 streams of 4, holds 20min"));
  EXPECT_THAT(dmcast({"plan", example("campus"), "--json", "--svg", folder / "plan.svg"}),
              HasSubstr("\"peak_bytes\""));
  EXPECT_THAT(read_file(folder / "plan.svg"), HasSubstr(">gateway</text>"));
  EXPECT_THAT(dmcast({"check", example("campus")}),
              HasSubstr("valid, with 6 relays, 3 clips and 27 requests"));
}

TEST_F(PlanningCommands, SweepAndCompare) {
  EXPECT_THAT(dmcast({"plan", example("chandelier"), "--sweep", "hub"}), HasSubstr("9min"));
  EXPECT_THAT(dmcast({"plan", example("chandelier"), "--sweep", "hbu"}, 2),
              HasSubstr("did you mean \"hub\""));
  EXPECT_THAT(dmcast({"compare", example("chandelier")}), HasSubstr("lru-cache"));
}

TEST_F(PlanningCommands, NoPlanIsStatusThreeWithTheReason) {
  const std::string file = topology("", "bandwidth: 1, memory: 1min");
  EXPECT_THAT(dmcast({"plan", file}, 3), HasSubstr("no plan exists: relay \"hub\" is short"));
  EXPECT_THAT(dmcast({"plan", file, "--json"}, 3), HasSubstr("\"status\":\"infeasible\""));
}

TEST_F(PlanningCommands, DatesCountFromTheFirst) {
  EXPECT_THAT(dmcast({"plan", topology("", "bandwidth: 1", "2030-01-31T19:05:00+01:00")}),
              HasSubstr("film at 0s, buffer 5min"));
}

TEST_F(PlanningCommands, BadInputIsStatusTwoWithTheCause) {
  EXPECT_THAT(dmcast({"check", topology("", "memory: 9")}, 2), HasSubstr("t.yaml:2:53: memory:"));
  EXPECT_THAT(dmcast({"check", topology("", "memory: 1GB")}, 2), HasSubstr("needs a bitrate"));
  EXPECT_THAT(dmcast({"check", folder / "absent.yaml"}, 2), HasSubstr("No such file"));
  EXPECT_THAT(dmcast({"plan", example("broom"), "--algorithm", "chandelier"}, 2), HasSubstr("does not fit"));
  EXPECT_THAT(dmcast({"plan", example("broom"), "--algorithm", "magic"}, 2), HasSubstr("--algorithm: "));
  EXPECT_THAT(dmcast({"plan", example("broom"), "--time-limit", "soon"}, 2), HasSubstr("--time-limit: "));
}

TEST_F(PlanningCommands, AFilesOwnLengthAndBitrateArePlannedWith) {
  ASSERT_EQ(run_command({MAKE_CLIP, folder / "my film.mp4", "1"}).status, 0);
  const Finished planned =
      run_command({"env", "XDG_CACHE_HOME=" + folder.path().string(), DMCAST_PROGRAM, "plan",
                   topology("file: my film.mp4, duration: 1h", "bandwidth: 1, memory: 1GB")});
  EXPECT_EQ(planned.status, 0) << planned.errors;
  EXPECT_THAT(planned.output, testing::ContainsRegex("1 stream of 1 \\(.*bit/s\\), holds 0s \\(.*KiB of"));
}

TEST_F(PlanningCommands, CheckOnlyNeedsAClipsFileToExistButPlanReadsIt) {
  write_atomically(folder / "film.mp4", "");
  const Finished planned = run_command({"env", "XDG_CACHE_HOME=" + folder.path().string(), DMCAST_PROGRAM,
                                        "plan", topology("file: film.mp4", "")});
  EXPECT_EQ(planned.status, 2);
  EXPECT_THAT(planned.errors, HasSubstr("film.mp4"));
  EXPECT_THAT(dmcast({"check", topology("file: film.mp4", "memory: 1GB")}), HasSubstr("valid"));
}

}  // namespace
}  // namespace dmcast
