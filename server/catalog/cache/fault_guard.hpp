#pragma once

#include "common/ts/frame.hpp"

namespace dmcast::server::catalog::cache {

/// Reading a mapped file kills the program, by SIGBUS, if the disk fails or someone has shortened the file.
/// Within a range that one of these guards, such a read gives zeros instead, and is remembered.
class FaultGuard {
 public:
  /// The range must stay mapped for as long as this lives.
  explicit FaultGuard(protocol::ByteView mapped);
  FaultGuard(const FaultGuard&) = delete;
  FaultGuard& operator=(const FaultGuard&) = delete;
  ~FaultGuard();

  /// Whether any read so far has failed. Any thread may ask.
  bool tripped() const;

  struct Range;

 private:
  Range* range_;
};

}  // namespace dmcast::server::catalog::cache
