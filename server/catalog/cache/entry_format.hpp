#pragma once

#include <functional>
#include <optional>

#include "common/protocol/clip_info.hpp"
#include "common/ts/frame.hpp"
#include "server/prepare/demux/note.hpp"

/// A cache entry is one file: the payloads, an index record for each, a description, and a trailer.
/// docs/media.md has the layout.
namespace dmcast::server::catalog::cache {

inline constexpr std::uint64_t entry_version = 1;
/// Raised when some sources would now be prepared better. An entry of an earlier one is held against its
/// source.
inline constexpr int current_revision = 2;

struct IndexRecord {
  Duration due{};
  bool random_access = false;
};
inline constexpr std::size_t index_record_size = 8;

std::array<std::uint8_t, index_record_size> encode_record(IndexRecord record);
IndexRecord record_at(protocol::ByteView index, std::size_t number);

struct EntryDescription {
  std::string source;        ///< Its path, for people.
  std::string source_stamp;  ///< Changes when the source does.
  protocol::ClipInfo info;
  std::vector<prepare::demux::Note> notes;
  int revision = current_revision;
  std::optional<Duration> origin;  ///< As in Converted. Earlier entries lack it.

  bool operator==(const EntryDescription&) const = default;
};

struct Entry {
  EntryDescription description;
  protocol::ByteView payloads;
  protocol::ByteView index;
};

/// The description and the trailer. `index_digest` is the SHA-256 of the index, in hexadecimal.
ts::ByteString encode_ending(const EntryDescription& description, std::uint64_t payload_bytes,
                             const std::string& index_digest);

/// Told of each stretch of a long read once it is done with.
using Visited = std::function<void(protocol::ByteView)>;

/// Takes any bytes. Checks all but the payloads' content, and throws BadInput with the cause if they are
/// not a sound entry.
Entry parse_entry(protocol::ByteView bytes, const Visited& visited = {});

/// The same for the description alone, which is quick however long the clip is.
EntryDescription parse_entry_description(protocol::ByteView bytes);

/// Throws BadInput unless the payloads have the digest that the description gives.
void check_payloads(const Entry& entry, const Visited& visited = {});

}  // namespace dmcast::server::catalog::cache
