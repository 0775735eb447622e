#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "common/protocol/clip_details.hpp"

/// The files beside a video that belong to it: its subtitles and its poster.
namespace dmcast::server::describe {

/// Changes when the file does. The change time is there because copying can forge the size and the other
/// time.
std::string file_stamp(const struct stat& status);

struct Companions {
  std::vector<std::filesystem::path> files;
  std::string stamp;  ///< Changes when any of them does.

  bool operator==(const Companions&) const = default;
};

enum class CompanionKind { none, image, subtitles, picture_subtitles };
CompanionKind companion_kind(const std::filesystem::path& file);

/// What a name such as "Film.fr.forced.srt" says, beside "Film.mkv".
protocol::SubtitleTrack subtitle_labels(const std::filesystem::path& video,
                                        const std::filesystem::path& subtitles);

/// Sorts the files of one folder by the video that they belong to.
class CompanionFinder {
 public:
  /// `names` are those of the files in the folder. That of a season takes the poster of the one `above`.
  CompanionFinder(std::filesystem::path folder, const std::vector<std::string>& names,
                  const CompanionFinder* above);

  /// Looks at the files that it finds, for the stamp.
  Companions of(const std::string& video) const;

 private:
  std::filesystem::path folder_;
  std::filesystem::path shared_poster_;
  /// By the video's name in lower case, without its extension.
  std::map<std::string, std::string> posters_;
  std::multimap<std::string, std::string> subtitles_;
};

/// Finds the companions of videos anywhere, and lists each folder only once.
class CompanionCache {
 public:
  Companions of(const std::filesystem::path& video);

 private:
  const CompanionFinder& finder_in(const std::filesystem::path& folder);

  std::map<std::filesystem::path, CompanionFinder> finders_;
};

}  // namespace dmcast::server::describe
