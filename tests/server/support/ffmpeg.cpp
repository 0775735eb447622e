#include "tests/server/support/ffmpeg.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <sstream>

#include "common/base/process.hpp"

namespace dmcast::test {

std::string test_inputs(int seconds) {
  return fmt::format(
      "-f lavfi -i testsrc2=s=176x144:r=25:d={0} "
      "-f lavfi -i aevalsrc='sin(5600*t)*(0.05+0.7*lt(mod(t*t+t,1.3),0.3))':s=48000:d={0}",
      seconds);
}

std::vector<std::string> ffmpeg_command(const std::string& arguments) {
  std::vector<std::string> command{"ffmpeg", "-v", "error", "-y"};
  std::istringstream words(arguments);
  for (std::string word; words >> word;) command.push_back(word);
  return command;
}

std::string ffmpeg(const std::string& arguments) {
  const Finished run = run_command(ffmpeg_command(arguments));
  EXPECT_EQ(run.status, 0) << arguments << '\n' << run.errors;
  return run.output;
}

std::vector<std::string> probe(const std::string& file, const std::string& which,
                               const std::string& entries) {
  const Finished run = run_command(
      {"ffprobe", "-v", "quiet", "-select_streams", which, "-show_entries", entries, "-of", "flat", file});
  std::vector<std::string> values;
  std::istringstream lines(run.output);
  for (std::string line; std::getline(lines, line);) {
    std::erase(line, '"');
    if (line.starts_with("streams.")) values.push_back(line.substr(line.find('=') + 1));
  }
  return values;
}

void copy_turned(const std::string& from, const std::string& to) {
  const bool before_input =
      ffmpeg("-h long").find("-display_rotation") != std::string::npos;  // from version 6
  ffmpeg(before_input ? fmt::format("-display_rotation 90 -i {} -c copy {}", from, to)
                      : fmt::format("-i {} -c copy -metadata:s:v rotate=90 {}", from, to));
}

std::string without_pids(std::string_view stream, const std::vector<int>& pids) {
  constexpr std::size_t size = 188;
  std::string rest;
  for (; stream.size() >= size; stream.remove_prefix(size)) {
    if (std::ranges::count(pids, (stream[1] & 0x1f) << 8 | (stream[2] & 0xff)) == 0)
      rest += stream.substr(0, size);
  }
  return rest;
}

std::vector<std::string> picture_hashes(const std::string& file) {
  std::vector<std::string> hashes;
  std::istringstream lines(ffmpeg("-i " + file + " -map 0:v -vsync passthrough -f framemd5 -"));
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with('#')) hashes.push_back(line.substr(line.rfind(' ') + 1));
  }
  return hashes;
}

}  // namespace dmcast::test
