#pragma once

#include "common/base/files.hpp"
#include "common/base/process.hpp"
#include "server/catalog/cache/clip_cache.hpp"
#include "tests/server/support/ffmpeg.hpp"
#include "tests/server/support/streams.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::test {

inline constexpr const char* server_program = DMCAST_BIN_DIR "/dmcast-server";

/// Runs in a folder of its own, so that tests name files plainly.
class MediaTest : public testing::Test {
 protected:
  static constexpr const char* h264_aac = "-c:v libx264 -preset veryfast -g 25 -c:a aac";

  MediaTest() { std::filesystem::current_path(folder_.path()); }
  ~MediaTest() override { std::filesystem::current_path(home_); }

  static void make(const std::string& file, const std::string& options = h264_aac, int seconds = 3) {
    ffmpeg(test_inputs(seconds) + " " + options + " " + file);
  }

  std::shared_ptr<const server::catalog::cache::PreparedClip> open(const std::string& file) const {
    return cache.open(file, {});
  }

  /// The notes of a file's clip, a line each, once the clip has been found to keep every promise.
  std::string notes_of_sound_clip(const std::string& file) const;

  /// Has scripts/check-media compare the clip with its source, and returns its verdict and those notes.
  std::string judge(const std::string& file) const;

  /// Writes a clip's packets from `position` on to a file, and returns the file's name.
  static std::string record(const server::catalog::cache::PreparedClip& clip, Duration position = 0s);

  const server::catalog::cache::ClipCache cache{"cache", server::catalog::cache::ClipCache::default_limit};

 private:
  std::filesystem::path home_ = std::filesystem::current_path();
  TemporaryFolder folder_;
};

Payloads payloads_of(const server::catalog::cache::PreparedClip& clip);

}  // namespace dmcast::test
