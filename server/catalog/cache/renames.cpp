#include "server/catalog/cache/renames.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "server/catalog/cache/folder.hpp"
#include "server/catalog/cache/summary_files.hpp"

namespace dmcast::server::catalog::cache {
namespace {

namespace fs = std::filesystem;

constexpr off_t fingerprint_stretches = 16;
constexpr off_t fingerprint_stretch_size = 32 << 10;

/// A stamp ends with the change time, which a rename moves.
std::string rename_key(const std::string& variant, const std::string& stamp, const std::string& fingerprint) {
  return fmt::format("{}/{}/{}", variant, stamp.substr(0, stamp.rfind(' ')), fingerprint);
}

std::string rename_key(const Summary& summary) {
  return rename_key(summary.variant, summary.source_stamp, summary.fingerprint);
}

/// The old name stays if its file is still there.
bool move_entry(const Summary& old, const fs::path& entry) {
  std::error_code error;
  const bool is_copy = fs::exists(old.source, error);
  remove_entry(entry);
  fs::create_hard_link(old.entry, entry, error);
  if (error && !is_copy) fs::rename(old.entry, entry, error);  // the cache's file system may have no links
  if (!error && !is_copy) remove_entry(old.entry);
  return !error;
}

}  // namespace

std::string fingerprint_of(const fs::path& file) {
  const Descriptor input(::open(file.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  const off_t size = input ? ::lseek(input.get(), 0, SEEK_END) : -1;
  if (size < 0) throw Failure("it cannot be read: {}", errno_text());
  const off_t last = std::max<off_t>(0, size - fingerprint_stretch_size);
  const off_t step = std::max(fingerprint_stretch_size, last / (fingerprint_stretches - 1) + 1);
  Digest digest;
  std::vector<std::uint8_t> stretch(fingerprint_stretch_size);
  for (off_t at = 0; at < last + step; at += step) {
    const ssize_t count = ::pread(input.get(), stretch.data(), stretch.size(), std::min(at, last));
    if (count < 0) throw Failure("it cannot be read: {}", errno_text());
    digest.add(std::span(stretch).first(static_cast<std::size_t>(count)));
  }
  return digest.hex();
}

void RenameFinder::note(const Summary& summary) {
  const std::scoped_lock lock(mutex_);
  if (has_read_folder_) entries_.emplace(rename_key(summary), summary.entry);
}

std::optional<Summary> RenameFinder::adopt(const fs::path& source, const std::string& stamp,
                                           const PrepareOptions& options) {
  const std::string prefix = rename_key(variant_of(options.payload_size, options.convert), stamp, "");
  std::unique_lock lock(mutex_);
  if (!std::exchange(has_read_folder_, true))
    for_each_summary(folder_,
                     [&](const Summary& summary) { entries_.emplace(rename_key(summary), summary.entry); });
  if (const auto like = entries_.lower_bound({prefix, ""});
      like == entries_.end() || !like->first.starts_with(prefix))
    return std::nullopt;

  lock.unlock();  // the source's mount may hang
  const std::string key = prefix + fingerprint_of(source);
  const fs::path entry = entry_path(folder_, source, options.payload_size, options.convert);
  lock.lock();
  std::optional<Summary> summary = find(key, entry);
  if (!summary || (summary->entry != entry && !move_entry(*summary, entry))) return std::nullopt;
  summary->entry = entry;
  summary->source = fs::absolute(source);
  summary->source_stamp = stamp;
  write_summary(*summary);
  mark_used(entry);
  entries_.emplace(key, entry);
  return summary;
}

std::optional<Summary> RenameFinder::find(const std::string& key, const fs::path& own_entry) {
  if (auto own = read_summary(own_entry); own && rename_key(*own) == key) return own;
  for (auto known = entries_.lower_bound({key, ""}); known != entries_.end() && known->first == key;
       known = entries_.erase(known)) {
    if (auto summary = read_summary(known->second); summary && rename_key(*summary) == key) return summary;
  }
  return std::nullopt;
}

}  // namespace dmcast::server::catalog::cache
