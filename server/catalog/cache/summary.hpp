#pragma once

#include "server/describe/description.hpp"

namespace dmcast::server::catalog::cache {

inline constexpr int summary_version = 1;

/// A small file beside an entry, with all that it takes to list the clip without opening the entry.
struct Summary {
  std::filesystem::path entry;  ///< Not stored, since it follows from the summary's own name.
  std::string digest;
  Bytes entry_size;
  std::string variant;

  /// The file that the entry now stands for. It may have been renamed since the entry was made.
  std::filesystem::path source;
  std::string source_stamp;
  std::string fingerprint;

  describe::Description own;
  /// With the files beside the source, if they have been looked at, as they were at that stamp.
  describe::Description whole;
  std::optional<std::string> companions_stamp;

  bool operator==(const Summary&) const = default;
};

std::string summary_text(const Summary& summary);
/// Throws BadInput if it is damaged or of another version.
Summary parse_summary(std::string_view text);

std::vector<protocol::AttachmentId> attachments_of(const protocol::ClipDetails& details);

}  // namespace dmcast::server::catalog::cache
