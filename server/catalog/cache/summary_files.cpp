#include "server/catalog/cache/summary_files.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "server/catalog/cache/folder.hpp"

namespace dmcast::server::catalog::cache {
namespace {

namespace fs = std::filesystem;

/// Longer than describing a clip takes.
constexpr Duration time_to_name_an_attachment = 1h;

std::vector<fs::path> files_in(const fs::path& folder) {
  std::vector<fs::path> files;
  std::error_code error;
  for (fs::directory_iterator file(folder, error); !error && file != fs::directory_iterator();
       file.increment(error))
    files.push_back(file->path());
  return files;
}

}  // namespace

std::optional<Summary> read_summary(const fs::path& entry) try {
  std::error_code missing;
  const auto size = static_cast<std::int64_t>(fs::file_size(entry, missing));
  if (missing) return std::nullopt;
  Summary summary = parse_summary(read_file(summary_path(entry)));
  summary.entry = entry;
  return summary.entry_size.count == size ? std::optional(std::move(summary)) : std::nullopt;
} catch (const Failure&) {
  return std::nullopt;  // it is made again
}

void write_summary(const Summary& summary) {
  write_atomically(summary_path(summary.entry), summary_text(summary));
}

void for_each_summary(const fs::path& folder, const std::function<void(const Summary&)>& take) {
  for (const fs::path& file : files_in(folder)) {
    if (file.extension() != ".clip") continue;
    if (const auto summary = read_summary(file)) take(*summary);
  }
}

fs::path attachments_folder(const fs::path& folder) {
  return folder / "attachments";
}

protocol::AttachmentId write_attachment(const fs::path& folder, std::string_view content) {
  protocol::AttachmentId id = protocol::attachment_id(content);
  std::error_code ignored;  // writing says why
  fs::create_directories(attachments_folder(folder), ignored);
  write_atomically(attachments_folder(folder) / id, content);
  return id;
}

bool has_attachments(const fs::path& folder, const protocol::ClipDetails& details) {
  return std::ranges::all_of(attachments_of(details), [&](const protocol::AttachmentId& id) {
    std::error_code ignored;
    return fs::exists(attachments_folder(folder) / id, ignored);
  });
}

void remove_unused_attachments(const fs::path& folder, std::set<protocol::AttachmentId> named) {
  for_each_summary(folder, [&](const Summary& summary) {
    for (const describe::Description* description : {&summary.own, &summary.whole})
      std::ranges::move(attachments_of(description->details), std::inserter(named, named.end()));
  });
  const auto limit = fs::file_time_type::clock::now() - time_to_name_an_attachment;
  for (const fs::path& file : files_in(attachments_folder(folder))) {
    const std::string id = file.filename();
    std::error_code ignored;
    if (protocol::is_attachment_id(id) && !named.contains(id) && fs::last_write_time(file, ignored) < limit)
      fs::remove(file, ignored);
  }
}

}  // namespace dmcast::server::catalog::cache
