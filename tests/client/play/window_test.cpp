#include "client/play/window.hpp"

#include <csignal>
#include <cstdlib>

#include "common/base/crypto.hpp"
#include "common/base/files.hpp"
#include "common/base/process.hpp"
#include "tests/server/support/ffmpeg.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::client::play {
namespace {

class WindowTest : public testing::Test {
 protected:
  WindowTest() {
    ::unsetenv("DISPLAY");
    ::unsetenv("WAYLAND_DISPLAY");
    ::setenv("PULSE_SERVER", ("unix:" + (folder / "no-speakers").string()).c_str(), 1);
  }
  ~WindowTest() override {
    if (!screen) return;
    screen->signal(SIGTERM);  // so that it removes its socket
    screen->wait(5s);
  }

  /// Starts a display whose pixels are a file.
  void start_screen() {
    screen.emplace(std::vector<std::string>{"Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset",
                                            "-screen", "0", "320x240x24", "-fbdir", folder.path()},
                   Process::Options{.output = folder / "display", .errors = folder / "log"});
    ASSERT_TRUE(test::eventually([&] { return read_file(folder / "display").ends_with('\n'); }));
    ::setenv("DISPLAY", fmt::format(":{}", std::stoi(read_file(folder / "display"))).c_str(), 1);
  }

  /// Whether a run of pixels is strong in this part of blue, green and red alone.
  bool shows(std::size_t part) const {
    const std::string pixels = read_file(folder / "Xvfb_screen0");
    const auto bytes = as_bytes(pixels).last(320 * 240 * 4);
    int count = 0;
    for (std::size_t at = 0; at < bytes.size(); at += 4) {
      if (bytes[at + part] > 200 && bytes[at] + bytes[at + 1] + bytes[at + 2] < 300) ++count;
    }
    return count > 10'000;
  }

  const TemporaryFolder folder;
  std::optional<Process> screen;
};

TEST_F(WindowTest, WithoutADisplayItSaysSo) {
  EXPECT_FALSE(Window::available());
  EXPECT_THAT(test::error_of<Failure>([] { Window("film"); }), testing::HasSubstr("cannot open a window"));
}

TEST_F(WindowTest, ShowsTheStreamToItsLastFrame) {
  start_screen();
  const std::string stream = test::ffmpeg(
      "-f lavfi -i color=blue:s=176x144:d=1.5 -f lavfi -i anullsrc=d=1.5 -vf "
      "drawbox=c=red:t=fill:enable='gt(t,1.4)' "
      "-c:v libx264 -c:a aac -f mpegts -");
  ASSERT_TRUE(Window::available());
  Window window("film");
  EXPECT_TRUE(window.play(as_bytes(stream)));
  EXPECT_FALSE(shows(2));
  window.finish();
  EXPECT_TRUE(shows(2));
}

}  // namespace
}  // namespace dmcast::client::play
