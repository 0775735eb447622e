#include <algorithm>
#include <unordered_set>

#include "config/sections.hpp"
#include "config/text.hpp"
#include "config/video_files.hpp"

namespace dmcast::config {
namespace {

std::filesystem::path parse_library_path(std::string_view text) {
  if (text.empty() || text.find('\0') != std::string_view::npos)
    throw BadInput("this is not a folder's name");
  if (text.find("://") != std::string_view::npos)
    throw BadInput("{} is a URL; mount the share on the server, and give its path", in_quotes(text));
  const std::filesystem::path path = std::filesystem::path(text).lexically_normal();
  return path.has_filename() || !path.has_relative_path() ? path : path.parent_path();
}

bool lies_within(const std::filesystem::path& inner, const std::filesystem::path& outer) {
  const std::filesystem::path way = inner.lexically_normal().lexically_relative(outer.lexically_normal());
  return !way.empty() && *way.begin() != "..";
}

void require_library_folder(const Fields& fields, const std::filesystem::path& path) {
  std::error_code error;
  if (std::filesystem::is_directory(path, error)) return;
  fields.fault("folder", fmt::format("folder: {}: {}", path.string(),
                                     error ? error.message() : "it is a file; name it under \"clips\""));
}

/// Gives the clip the file that the server would take for it. False if there is none.
bool find_in_library(const Topology& topology, Clip& clip) {
  const std::filesystem::path name = clip.name;
  for (const LibraryFolder& library : topology.library) {
    const std::filesystem::path folder = library.folder / name.parent_path();
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator(topology.folder / folder, ignored)) {
      const std::filesystem::path file = entry.path().filename();
      if (file.stem() != name.filename() || !is_video_name(file.string())) continue;
      if (clip.file.empty() || folder / file < clip.file) clip.file = folder / file;
    }
    clip.convert = library.convert;
    if (!clip.file.empty()) return true;
  }
  return false;
}

}  // namespace

std::vector<LibraryFolder> read_library(const Source& source, const Value& list,
                                        const std::filesystem::path& folder, ClipFiles clip_files) {
  if (list.kind == Value::Kind::null) return {};
  if (list.kind != Value::Kind::list) {
    source.faults.add(list.place, "library must be a list, as in [{folder: /srv/video}]");
    return {};
  }
  std::vector<LibraryFolder> library;
  for (const Value& item : source.document.items(list)) {
    const Fields fields(source, item, "an entry of the library", library_keys);
    fields.require("folder", "an entry of the library needs a \"folder\"");
    const Convert convert = read_convert(source, fields).value_or(LibraryFolder().convert);
    const auto path = fields.get("folder", parse_library_path);
    if (!path) continue;
    for (const LibraryFolder& other : library) {
      if (lies_within(folder / *path, folder / other.folder) ||
          lies_within(folder / other.folder, folder / *path))
        fields.fault("folder", fmt::format("folder: it overlaps {}, so its videos would be listed twice",
                                           in_quotes(other.folder.string())));
    }
    if (clip_files == ClipFiles::must_exist) require_library_folder(fields, folder / *path);
    library.push_back({*path, convert});
  }
  return library;
}

void add_library_clips(const Source& source, const Value& requests, ClipFiles clip_files, Topology& topology,
                       std::vector<Entry>& entries) {
  if (topology.library.empty() || requests.kind != Value::Kind::list) return;
  std::unordered_set<std::string_view> known;
  for (const Entry& entry : entries) known.insert(entry.key);
  Faults reported_later("", "");
  const Source quiet{source.document, reported_later};
  for (const Value& request : source.document.items(requests)) {
    for (const Entry& field : entries_of(quiet, request, "a request")) {
      if (to_lower(field.key) != "clip" || field.value.kind != Value::Kind::scalar) continue;
      const std::string_view name = source.document.text(field.value);
      if (name.empty() || !known.insert(name).second) continue;
      Clip clip{.name = std::string(name), .in_library = true};
      if (clip_files == ClipFiles::must_exist && !find_in_library(topology, clip)) continue;
      topology.clips.push_back(std::move(clip));
      entries.push_back({name, field.value.place});
    }
  }
}

}  // namespace dmcast::config
