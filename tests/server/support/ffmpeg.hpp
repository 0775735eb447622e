#pragma once

#include <string>
#include <vector>

/// ffmpeg makes the tests' media and judges the results.
namespace dmcast::test {

/// Inputs 0 and 1 for ffmpeg: a small moving picture, and sound whose loudness never repeats.
std::string test_inputs(int seconds = 3);

/// A command line from words between spaces.
std::vector<std::string> ffmpeg_command(const std::string& arguments);
/// Runs it, expecting success, and returns its output.
std::string ffmpeg(const std::string& arguments);

/// What ffprobe gives as `entries`, such as "stream=width", for the streams that `which` selects, such as
/// "a".
std::vector<std::string> probe(const std::string& file, const std::string& which, const std::string& entries);

/// Copies a file, and has its container say that the picture is turned by a quarter.
void copy_turned(const std::string& from, const std::string& to);

/// A transport stream with the packets of these PIDs taken out.
std::string without_pids(std::string_view stream, const std::vector<int>& pids);

/// The MD5 of each picture that the file decodes to.
std::vector<std::string> picture_hashes(const std::string& file);

}  // namespace dmcast::test
