#pragma once

#include "common/ts/tables.hpp"

namespace dmcast::ts {

/// Finds the first program whose PMT comes after a PAT, which at a seek point is the clip's.
class ProgramFinder {
 public:
  /// Whether the packet completed that PMT.
  bool add(const TsPacket& packet);

  const std::optional<ProgramMap>& map() const { return map_; }
  const ByteString& section() const { return section_; }

 private:
  std::map<Pid, SectionReader> readers_{{pat_pid, {}}};
  std::optional<ProgramMap> map_;
  ByteString section_;
};

/// Makes of a stream that begins at a seek point one with a single track: the picture, or one sound.
class TrackFilter {
 public:
  /// Without a PID it keeps the picture.
  explicit TrackFilter(std::optional<Pid> sound) : kept_(sound) {}

  /// Appends what is kept of some whole packets.
  void add(ByteView packets, ByteString& out);

 private:
  void write_pmt(const TsPacket& last_packet, ByteString& out);

  ProgramFinder finder_;
  std::optional<Pid> kept_;
};

}  // namespace dmcast::ts
