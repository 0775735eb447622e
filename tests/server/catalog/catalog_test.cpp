#include "server/catalog/catalog.hpp"

#include <fstream>

#include "tests/server/support/media/fixture.hpp"

namespace dmcast::test {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::HasSubstr;

/// A catalogue whose worker processes note each start, and wait while a file FILE.hold exists.
class Catalogue : public MediaTest {
 protected:
  Catalogue() {
    make("a.mp4", h264_aac, 1);
    for (const char* copy : {"b.mp4", "c.mp4"}) fs::copy("a.mp4", copy);
    write_atomically("started", "");
    write_atomically(
        "worker",
        fmt::format("#!/bin/sh\nfor file; do :; done\n[ $3 != fill ] || echo \"$file\" >>started\n"
                    "while [ $3 = fill ] && [ -e \"$file.hold\" ]; do sleep 0.02; done\nexec {} \"$@\"\n",
                    server_program));
    fs::permissions("worker", fs::perms::owner_all);
    start();
  }

  void start(Bytes limit = Bytes{1 << 30}) {
    catalog.reset();
    reports.clear();
    const auto provide = [this](const std::string& key, std::shared_ptr<const protocol::ClipFile> packets) {
      provided.erase(key);
      if (packets) provided[key] = std::move(packets);
    };
    const auto report = [this](const protocol::ClipReport& made) {
      if (!made.preparing || !made.trouble.empty()) reports[made.name].push_back(made);
    };
    catalog.emplace(
        server::catalog::Host{loop, provide, {}, report, {}, [](const std::string&, const std::string&) {}},
        server::catalog::cache::ClipCache("cache", limit), "", "./worker");
  }

  void configure(const std::vector<std::string>& names, bool delta, std::vector<std::string> removed = {}) {
    protocol::Configuration configuration{
        .reloads = reloads, .assignment = {.delta = delta}, .removed_clips = std::move(removed)};
    for (const std::string& name : names)
      configuration.clips.push_back({.name = name, .source = name + ".mp4"});
    if (catalog) catalog->configure(configuration);
  }

  bool run_until(const std::function<bool()>& condition) {
    const Duration deadline = monotonic_now() + 60s;
    io::Timer timer(loop, [&] {
      if (condition() || monotonic_now() > deadline) loop.stop();
    });
    timer.every(5ms);
    loop.run();
    return condition();
  }

  bool run_until_ready(const std::string& name, std::size_t report_count = 1) {
    return run_until([&] { return reports[name].size() >= report_count && reports[name].back().info; });
  }

  std::string key_of(const std::string& name) {
    return protocol::clip_key(name, reports[name].front().info.value_or(protocol::ClipInfo{}).digest);
  }

  static bool maps_an_evicted_entry() {
    std::ifstream maps("/proc/self/maps");
    for (std::string line; std::getline(maps, line);) {
      if (line.ends_with(".clip (deleted)")) return true;
    }
    return false;
  }

  io::Loop loop;
  std::uint64_t reloads = 0;
  std::map<std::string, std::shared_ptr<const protocol::ClipFile>> provided;
  std::map<std::string, std::vector<protocol::ClipReport>> reports;
  std::optional<server::catalog::Catalog> catalog;
};

TEST_F(Catalogue, AReloadTouchesOnlyWhatHasChangedAndKeepsWorkInProgress) {
  write_atomically("bad.mp4", "not a video");
  configure({"a", "bad"}, false);
  ASSERT_TRUE(run_until([&] { return !reports["a"].empty() && !reports["bad"].empty(); }));
  write_atomically("started", "");
  write_atomically("b.mp4.hold", "");
  configure({"b"}, true);
  ASSERT_TRUE(run_until([] { return !read_file("started").empty(); }));

  for (; reloads < 10; ++reloads) configure({"a", "bad", "b", "c"}, reloads % 2 == 0);
  ASSERT_TRUE(run_until_ready("c"));
  fs::remove("b.mp4.hold");
  ASSERT_TRUE(run_until_ready("b"));
  EXPECT_EQ(read_file("started"), "b.mp4\nc.mp4\n");
  EXPECT_EQ(reports["a"].size(), 1U);

  make("a.mp4", h264_aac, 2);
  configure({}, true);
  ASSERT_TRUE(run_until_ready("a", 2));
  EXPECT_NE(reports["a"].back().info, reports["a"].front().info);
  EXPECT_EQ(read_file("started"), "b.mp4\nc.mp4\na.mp4\n");
}

TEST_F(Catalogue, AClipInTheCacheNeedsNoProcessAndWaitsForNoPreparation) {
  open("c.mp4");
  for (const char* hold : {"a.mp4.hold", "b.mp4.hold"}) write_atomically(hold, "");
  configure({"a", "b", "c"}, false);
  ASSERT_TRUE(run_until_ready("c"));
  EXPECT_THAT(read_file("started"), testing::Not(HasSubstr("c.mp4")));
}

TEST_F(Catalogue, ADeltaRemovesWhatItNamesAndAWholeConfigurationWhatItLeavesOut) {
  configure({"a", "b", "c"}, false);
  ASSERT_TRUE(run_until([&] { return provided.size() == 3; }));
  configure({}, true, {"a"});
  EXPECT_THAT(provided, ElementsAre(testing::Key(key_of("b")), testing::Key(key_of("c"))));
  configure({"c"}, false);
  EXPECT_THAT(provided, ElementsAre(testing::Key(key_of("c"))));
}

TEST_F(Catalogue, AMissingFileIsReportedAndTakenAtTheReloadAfterItComes) {
  configure({"late"}, false);
  ASSERT_TRUE(run_until([&] { return !reports["late"].empty(); }));
  EXPECT_EQ(reports["late"].back().trouble, "late.mp4: there is no such file");
  fs::copy("a.mp4", "late.mp4");
  ++reloads;
  configure({}, true);
  EXPECT_TRUE(run_until_ready("late"));
}

TEST_F(Catalogue, AnEvictedClipIsClosedAndPreparedAgainWhenItIsWanted) {
  open("a.mp4");
  start(Bytes{static_cast<std::int64_t>(fs::directory_iterator("cache")->file_size() * 3 / 2)});
  configure({"a"}, false);
  ASSERT_TRUE(run_until_ready("a"));
  configure({"b"}, true);
  ASSERT_TRUE(run_until_ready("b"));
  ASSERT_TRUE(run_until([] { return !maps_an_evicted_entry(); }));

  EXPECT_FALSE(provided.at(key_of("a"))->at_or_after(Duration(0s)));
  ASSERT_TRUE(run_until_ready("a", 3));
  EXPECT_THAT(reports["a"][1].trouble, HasSubstr("evicted"));
  EXPECT_TRUE(run_until([&] { return provided.at(key_of("a"))->at_or_after(Duration(0s)).has_value(); }));
  EXPECT_TRUE(run_until([] { return !maps_an_evicted_entry(); }));
}

}  // namespace
}  // namespace dmcast::test
