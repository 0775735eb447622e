#pragma once

#include <filesystem>

#include "common/base/error.hpp"
#include "common/protocol/clip_index.hpp"

/// The file in which a relay keeps the segments of one clip: a header with the index, a byte for each segment
/// that says whether it is there, and a record for each at a fixed place. What is absent is a hole.
/// docs/store.md has the layout. The functions that take a path wait for the disk, and throw DiskError.
namespace dmcast::relay::store {

inline constexpr std::uint32_t segment_file_version = 1;

/// What a segment takes of the disk.
std::uint64_t record_size(const protocol::ClipIndex& index, protocol::SegmentNumber segment);

struct DiskError : Failure {
  DiskError(const std::filesystem::path& path, int error)
      : Failure("{}: {}", path.string(), errno_text(error)), error(error) {}
  int error;
};

/// A file of a later release, which is to be left as it is.
struct OtherVersion : BadInput {
  using BadInput::BadInput;
};

struct SegmentFileHeader {
  std::string digest;
  protocol::ClipIndex index;
  /// Where the bytes that say which segments are there begin.
  std::uint64_t size = 0;
};

std::string encode_header(const std::string& digest, const protocol::ClipIndex& index);
/// Takes the beginning of a file, or all of it. Throws BadInput.
SegmentFileHeader parse_header(std::string_view bytes);

struct SegmentFile {
  SegmentFileHeader header;
  std::vector<bool> held;

  /// Throws BadInput if it is unsound.
  static SegmentFile open(const std::filesystem::path& path);
  /// Makes one without segments, in one step.
  static void create(const std::filesystem::path& path, std::string_view header);
};

/// Where one segment lies.
struct RecordPlace {
  RecordPlace(const std::string& digest, const protocol::ClipIndex& index, std::uint64_t header_size,
              protocol::SegmentNumber segment);

  /// Nothing if it fails its checksum.
  std::optional<std::string> read(const std::filesystem::path& path) const;
  void write(const std::filesystem::path& path, std::string_view body) const;
  void erase(const std::filesystem::path& path) const;

  std::string label;  ///< Goes into the checksum, so that a record is good nowhere else.
  std::uint64_t flag_offset = 0;
  std::uint64_t offset = 0;
  std::uint64_t body_size = 0;
};

/// A record's body: each packet's due time, and then the payloads. Nothing unless `source` has them all.
std::optional<std::string> encode_segment(const protocol::PacketSource& source,
                                          const protocol::ClipIndex& index, protocol::SegmentNumber segment);
/// The payloads point into `body`. Throws BadInput.
std::vector<protocol::Packet> decode_segment(std::string_view body, const protocol::ClipIndex& index,
                                             protocol::SegmentNumber segment);

/// The same for a body of the right size, without the index: the packets are numbered from 0.
std::vector<protocol::Packet> split_segment(std::string_view body, std::size_t packets,
                                            std::size_t payload_size);

/// Has all that was written to a file reach the disk.
void sync_file(const std::filesystem::path& path);

}  // namespace dmcast::relay::store
