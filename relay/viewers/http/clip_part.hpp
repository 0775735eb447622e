#pragma once

#include "common/protocol/clip_index.hpp"
#include "common/protocol/messages.hpp"
#include "relay/viewers/http/byte_range.hpp"

namespace dmcast::relay::viewers::http {

/// Some of a stored clip's bytes, or all.
struct ClipPart {
  std::uint64_t size() const { return bytes.end - bytes.first; }
  protocol::PacketNumber first_packet() const { return bytes.first / index.payload_size; }
  /// For a stream that has that packet.
  protocol::PlayRequest play_request() const {
    return {.clip = name, .position = protocol::start_of(index.segment_of(first_packet())), .exact = true};
  }

  std::string name;
  std::string key;
  protocol::ClipIndex index;
  ByteRange bytes;
};

}  // namespace dmcast::relay::viewers::http
