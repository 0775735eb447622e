#pragma once

#include "server/prepare/avi/header.hpp"

namespace dmcast::server::prepare::avi {

/// A way to find the chunks that hold frames. The file and the header must outlive it.
class ChunkSource {
 public:
  virtual ~ChunkSource() = default;

  /// The next chunk of one of the header's tracks. It lies within the file unless it is `lost`.
  virtual std::optional<Chunk> next() = 0;

  /// Whether the file ended within a frame.
  bool cut_short() const { return cut_short_; }
  /// Whether frames were lost before that.
  bool damaged() const { return damaged_; }

 protected:
  bool cut_short_ = false;
  bool damaged_ = false;
};

}  // namespace dmcast::server::prepare::avi
