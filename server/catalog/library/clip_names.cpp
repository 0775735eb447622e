#include "server/catalog/library/clip_names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/base/text.hpp"
#include "server/describe/text_encoding.hpp"

namespace dmcast::server::catalog::library {
namespace {

/// A name travels in JSON and in playlists, so it is UTF-8 on one line.
std::string plain_name(const FileId& file) {
  std::vector<std::string> parts;
  for (const std::string_view part : split(std::string_view(file.path).substr(0, file.path.rfind('.')), '/'))
    parts.push_back(describe::name_to_utf8(part));
  std::string name = join(parts, "/");
  std::ranges::replace_if(
      name, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return name;
}

}  // namespace

void ClipNames::add(const FileId& file) {
  const std::string name = plain_name(file);
  rivals_[name].files.insert(file);
  added_.insert(file);
  touch(name);
}

void ClipNames::remove(const FileId& file) {
  const auto rivals = rivals_.find(plain_name(file));
  if (rivals != rivals_.end() && rivals->second.files.erase(file) > 0) touch(rivals->first);
}

void ClipNames::set_reserved(const std::string& name, bool reserved) {
  if (reserved ? reserved_.insert(name).second : reserved_.erase(name) > 0) touch(name);
}

void ClipNames::touch(const std::string& name) {
  touched_.insert(name);
  touched_.insert(name.substr(0, name.rfind(" (")));  // whose second file may have had this name
}

std::string ClipNames::free_name(const std::string& plain, const FileId& file) const {
  const std::string extension = to_lower(file.path.substr(file.path.rfind('.') + 1));
  std::string name = plain;
  for (int attempt = 1;
       reserved_.contains(name) || files_.contains(name) || (name != plain && rivals_.contains(name));
       ++attempt)
    name = attempt == 1 ? fmt::format("{} ({})", plain, extension)
                        : fmt::format("{} ({} {})", plain, extension, attempt);
  return name;
}

std::map<std::string, std::optional<FileId>> ClipNames::take_changes() {
  std::map<std::string, std::optional<FileId>> changes;
  for (const std::string& plain : touched_) {
    const auto rivals = rivals_.find(plain);
    if (rivals == rivals_.end()) continue;
    for (const std::string& name : std::exchange(rivals->second.names, {}))
      changes[name] = std::move(files_.extract(name).mapped());
    if (rivals->second.files.empty()) rivals_.erase(rivals);
  }
  const auto before = changes;
  for (auto& [name, file] : changes) file.reset();
  for (const std::string& plain : std::exchange(touched_, {})) {
    const auto rivals = rivals_.find(plain);
    if (rivals == rivals_.end()) continue;
    for (const FileId& file : rivals->second.files) {
      const std::string& name = rivals->second.names.emplace_back(free_name(plain, file));
      changes[name] = files_[name] = file;
      if (const auto old = before.find(name);
          old != before.end() && old->second == file && !added_.contains(file))
        changes.erase(name);
    }
  }
  added_.clear();
  return changes;
}

}  // namespace dmcast::server::catalog::library
