#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/protocol/packet.hpp"

namespace dmcast::relay::live {

inline constexpr std::uint32_t record_version = 1;

/// What the first bytes of a record say. A record is about two seconds of a live clip's packets, with none
/// missing; docs/store.md has the layout.
struct RecordHeader {
  static constexpr std::size_t size = 120;
  static constexpr std::size_t most_keyframes = 5;

  /// Throws BadInput.
  static RecordHeader parse(std::string_view bytes);

  protocol::PacketNumber end_number() const { return first_number + packets; }

  std::uint32_t version = record_version;  ///< Nothing else is read from a record of a later one.
  std::uint32_t record_size = 0;           ///< With the header.
  std::uint64_t packets = 0;
  protocol::PacketNumber first_number = 0;
  Duration first_due{};
  Duration last_due{};
  std::vector<Duration> keyframes;
};

/// Gathers the packets of one record.
class RecordWriter {
 public:
  bool empty() const { return header_.packets == 0; }
  const RecordHeader& header() const { return header_; }
  /// Whether the packet can be the next of this record.
  bool takes(const protocol::Packet& packet) const;
  void add(const protocol::Packet& packet);
  /// Slow, since it computes a checksum.
  std::string bytes() const;

 private:
  RecordHeader header_{.record_size = RecordHeader::size};
  std::string body_;
};

/// The payloads point into `bytes`. Throws BadInput if the record is damaged.
std::vector<protocol::Packet> read_record(std::string_view bytes);

}  // namespace dmcast::relay::live
