#pragma once

#include <string>
#include <vector>

/// ffmpeg makes the tests' media and judges the results, so that GStreamer does not mark its own work.
namespace dmcast::test {

/// Inputs 0 and 1 for ffmpeg: a small moving picture, and sound whose loudness never repeats.
std::string test_inputs(int seconds = 3);

/// A command line from words between spaces.
std::vector<std::string> ffmpeg_command(const std::string& arguments);
/// Runs it, expecting success, and returns its output.
std::string ffmpeg(const std::string& arguments);

/// The MD5 of each picture that the file decodes to.
std::vector<std::string> picture_hashes(const std::string& file);

}  // namespace dmcast::test
