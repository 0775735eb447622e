#pragma once

#include "server/prepare/mp4/box.hpp"

namespace dmcast::server::prepare::mp4 {

/// One of a track's formats. Its box's type names the codec.
struct SampleEntry {
  Box box;
  /// Sound that may be cut and joined between any two of its samples.
  bool pcm = false;
  /// QuickTime's tables may count single samples of sound, and give each a size of 1. They are then stored
  /// in packets of this many samples and bytes. The size is 0 for formats that are never stored so.
  std::uint64_t packet_samples = 1;
  std::uint64_t packet_size = 0;
};

/// Reads an `stsd` box. Throws BadInput if a format is an encrypted one.
std::vector<SampleEntry> read_entries(FileView& file, const Box& descriptions, bool sound);

}  // namespace dmcast::server::prepare::mp4
