#pragma once

#include <set>

#include "server/catalog/cache/summary.hpp"

/// Summaries in the cache's folder, and the attachments that they name in its folder "attachments".
namespace dmcast::server::catalog::cache {

/// Nothing unless both the summary and its entry are there.
std::optional<Summary> read_summary(const std::filesystem::path& entry);
void write_summary(const Summary& summary);
void for_each_summary(const std::filesystem::path& folder, const std::function<void(const Summary&)>& take);

std::filesystem::path attachments_folder(const std::filesystem::path& folder);
protocol::AttachmentId write_attachment(const std::filesystem::path& folder, std::string_view content);
bool has_attachments(const std::filesystem::path& folder, const protocol::ClipDetails& details);
/// Removes those that neither `named` nor a summary has, unless someone may be about to name them.
void remove_unused_attachments(const std::filesystem::path& folder, std::set<protocol::AttachmentId> named);

}  // namespace dmcast::server::catalog::cache
