#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace dmcast::server::catalog::library {

struct FileId {
  std::size_t folder = 0;  ///< Its place in the topology's list.
  std::string path;        ///< Below that folder.

  auto operator<=>(const FileId&) const = default;
};

/// Names each file by its path without the extension. Of several that would have one name, the first by its
/// id gets it, and the others have their extension added, as in "Heat (mp4)".
class ClipNames {
 public:
  void add(const FileId& file);
  void remove(const FileId& file);
  /// Whether a clip outside the library has the name.
  void set_reserved(const std::string& name, bool reserved);

  /// The names that have changed hands since the last call, or whose file was added again. One without a file
  /// is gone.
  std::map<std::string, std::optional<FileId>> take_changes();

 private:
  /// The files that would have one name.
  struct Rivals {
    std::set<FileId> files;
    std::vector<std::string> names;
  };

  void touch(const std::string& name);
  std::string free_name(const std::string& plain, const FileId& file) const;

  std::map<std::string, Rivals> rivals_;
  std::map<std::string, FileId> files_;
  std::set<std::string> reserved_;
  std::set<std::string> touched_;
  std::set<FileId> added_;
};

}  // namespace dmcast::server::catalog::library
