#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "common/base/units.hpp"
#include "common/protocol/clip_details.hpp"
#include "server/prepare/demux/note.hpp"

/// Finds what viewers are told of a prepared clip, and makes its poster and its subtitles.
namespace dmcast::server::describe {

struct Description {
  protocol::ClipDetails details;
  std::vector<prepare::demux::Note> notes;
  Duration origin{};  ///< The clip's timestamp for the source's time 0.

  bool operator==(const Description&) const = default;
};

struct Subject {
  std::filesystem::path source;
  /// A file that begins with the clip's transport stream, and the size of that.
  std::filesystem::path clip;
  std::uint64_t clip_size = 0;
  std::vector<std::uint64_t> poster_places;  ///< Where in it keyframes begin that may do, the best first.
  std::optional<Duration> origin;            ///< If its preparation recorded that.
  /// Keeps an attachment, and returns its id.
  std::function<protocol::AttachmentId(std::string_view content)> attach;
  /// Called often. It may throw to end the work.
  std::function<void()> on_wait;
};

/// From the source and the clip alone. Throws Failure with the cause.
Description describe_clip(const Subject& subject);

/// Adds the files beside the source. One that is of no use gets a note.
Description with_companions(Description description, const Subject& subject,
                            const std::vector<std::filesystem::path>& companions);

}  // namespace dmcast::server::describe
