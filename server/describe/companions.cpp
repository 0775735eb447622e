#include "server/describe/companions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "common/base/text.hpp"
#include "config/video_files.hpp"
#include "server/describe/text_encoding.hpp"
#include "server/describe/titles.hpp"
#include "server/prepare/demux/language.hpp"

namespace dmcast::server::describe {
namespace {

namespace fs = std::filesystem;

std::string lower_stem(std::string_view name) {
  return to_lower(name.substr(0, name.rfind('.')));
}

CompanionKind kind_of_name(std::string_view name) {
  const std::size_t dot = name.rfind('.');
  const std::string type =
      dot == std::string_view::npos || name.starts_with('.') ? "" : to_lower(name.substr(dot + 1));
  if (type == "jpg" || type == "jpeg" || type == "png" || type == "webp") return CompanionKind::image;
  if (type == "srt" || type == "vtt" || type == "ass" || type == "ssa") return CompanionKind::subtitles;
  return type == "idx" || type == "sup" ? CompanionKind::picture_subtitles : CompanionKind::none;
}

std::vector<std::string> names_in(const fs::path& folder) {
  std::vector<std::string> names;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error))
    names.push_back(entry->path().filename());
  std::ranges::sort(names);
  return names;
}

}  // namespace

std::string file_stamp(const struct stat& status) {
  return fmt::format("{} {}.{:09} {}.{:09}", status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec,
                     status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
}

CompanionKind companion_kind(const fs::path& file) {
  return kind_of_name(file.filename().string());
}

protocol::SubtitleTrack subtitle_labels(const fs::path& video, const fs::path& subtitles) {
  const std::string stem = subtitles.stem();
  const std::string rest = name_to_utf8(stem.substr(std::min(stem.size(), video.stem().string().size())));
  protocol::SubtitleTrack track;
  std::vector<std::string> title;
  for (const std::string_view word : split(rest, '.')) {
    const std::string lower = to_lower(word);
    if (lower == "forced" || lower == "foreign") {
      track.forced = true;
    } else if (lower == "default") {
      track.is_default = true;
    } else if (lower == "sdh" || lower == "cc" ||
               (lower == "hi" && !track.language.empty())) {  // or else Hindi
      track.hearing_impaired = true;
    } else if (std::string language = prepare::demux::language_named(word);
               !language.empty() && track.language.empty()) {
      track.language = std::move(language);
    } else if (!word.empty()) {
      title.emplace_back(word);
    }
  }
  track.title = join(title, " ");
  return track;
}

CompanionFinder::CompanionFinder(fs::path folder, const std::vector<std::string>& names,
                                 const CompanionFinder* above)
    : folder_(std::move(folder)) {
  std::set<std::string> videos;
  for (const std::string& name : names) {
    if (config::is_video_name(name)) videos.insert(lower_stem(name));
  }
  for (const std::string& name : names) {
    const CompanionKind kind = kind_of_name(name);
    if (kind == CompanionKind::none) continue;
    std::string stem = lower_stem(name);
    if (kind == CompanionKind::image) {
      posters_.emplace(std::move(stem), name);
      continue;
    }
    // "Film.2.en.srt" is for "Film.2" if there is such a video, and only otherwise for "Film".
    for (std::size_t dot = stem.size(); dot != std::string::npos; dot = stem.rfind('.')) {
      stem.resize(dot);
      subtitles_.emplace(stem, name);
      if (videos.contains(stem)) break;
    }
  }
  if (above != nullptr && season_of_folder(folder_.filename().string()))
    shared_poster_ = above->shared_poster_;
  for (const char* stem : {"cover", "folder", "poster"}) {
    if (const auto image = posters_.find(stem); image != posters_.end())
      shared_poster_ = folder_ / image->second;
  }
}

Companions CompanionFinder::of(const std::string& video) const {
  Companions found;
  const auto add = [&](const fs::path& file) {
    struct stat status {};
    if (::stat(file.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return;
    found.files.push_back(file);
    found.stamp += fmt::format("{} {}/", percent_encode(file.filename().string()), file_stamp(status));
  };
  const std::string stem = lower_stem(video);
  fs::path poster = shared_poster_;
  for (const char* ending : {"-thumb", "", "-cover", "-poster"}) {
    if (const auto image = posters_.find(stem + ending); image != posters_.end())
      poster = folder_ / image->second;
  }
  if (!poster.empty()) add(poster);
  for (auto [file, end] = subtitles_.equal_range(stem); file != end; ++file) add(folder_ / file->second);
  return found;
}

Companions CompanionCache::of(const fs::path& video) {
  return finder_in(fs::absolute(video).parent_path()).of(video.filename());
}

const CompanionFinder& CompanionCache::finder_in(const fs::path& folder) {
  if (const auto known = finders_.find(folder); known != finders_.end()) return known->second;
  const CompanionFinder* above =
      season_of_folder(folder.filename().string()) ? &finder_in(folder.parent_path()) : nullptr;
  return finders_.try_emplace(folder, folder, names_in(folder), above).first->second;
}

}  // namespace dmcast::server::describe
