#pragma once

#include <filesystem>
#include <optional>

#include "common/base/files.hpp"
#include "common/protocol/convert.hpp"

/// The files in the cache's folder: KEY.clip for an entry, KEY.part while it is being written, KEY.summary
/// once it has been described, and KEY.approved once an entry of an earlier revision has been found to be
/// right.
namespace dmcast::server::catalog::cache {

/// Tells apart the entries that may be made of one file.
std::string variant_of(std::size_t payload_size, const protocol::Convert& convert);
std::filesystem::path summary_path(const std::filesystem::path& entry);
std::filesystem::path entry_path(const std::filesystem::path& folder, const std::filesystem::path& source,
                                 std::size_t payload_size, const protocol::Convert& convert = {});

/// An entry being written. Only one exists for an entry at a time, among all programs.
class Draft {
 public:
  /// Nothing while someone else has it.
  static std::optional<Draft> try_begin(const std::filesystem::path& entry);

  Draft(Draft&&) noexcept = default;
  Draft& operator=(Draft&&) = delete;
  /// Removes the file unless it was published.
  ~Draft();

  int fd() const { return file_.get(); }
  /// Replaces the entry in one step.
  void publish();

 private:
  Draft(Descriptor file, std::filesystem::path entry) : file_(std::move(file)), entry_(std::move(entry)) {}

  Descriptor file_;
  std::filesystem::path entry_;
};

/// The approval holds for the clip with that digest, under that revision.
void approve(const std::filesystem::path& entry, const std::string& digest, int revision);
bool is_approved(const std::filesystem::path& entry, const std::string& digest, int revision);
void remove_entry(const std::filesystem::path& entry);

/// Marks an entry as the last to be evicted.
void mark_used(const std::filesystem::path& entry);
/// Marks it as the first, unless it has another name too.
void mark_unused(const std::filesystem::path& entry);

/// Removes abandoned drafts, and then the entries unused for longest until the rest fit in `limit`.
/// Spares `keep`, and touches no file that the cache did not make.
void evict(const std::filesystem::path& folder, Bytes limit, const std::filesystem::path& keep);

}  // namespace dmcast::server::catalog::cache
