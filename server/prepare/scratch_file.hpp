#pragma once

#include <filesystem>

#include "common/base/files.hpp"
#include "server/prepare/block_writer.hpp"

namespace dmcast::server::prepare {

/// A nameless file that is written once and then read once. Reading gives its disk space back.
class ScratchFile {
 public:
  ScratchFile(const std::filesystem::path& folder, std::size_t block_size);

  void write(protocol::ByteView bytes) { writer_.write(bytes); }
  /// Fills `out` as far as the file goes, and returns how far that is.
  std::size_t read(std::span<std::uint8_t> out);
  std::uint64_t size() const { return writer_.size(); }

 private:
  bool refill();

  Descriptor file_;
  BlockWriter writer_;
  ts::ByteString block_;
  std::size_t block_used_ = 0;
  off_t read_ = 0;
  off_t released_ = 0;
};

}  // namespace dmcast::server::prepare
