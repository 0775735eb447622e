#pragma once

#include <filesystem>

#include "base/files.hpp"
#include "server/ts/frame.hpp"

namespace dmcast::server {

/// Writes through a buffer. Throws Failure, naming `folder`, when the disk is full or fails.
class BufferedWriter {
 public:
  BufferedWriter(int fd, std::filesystem::path folder) : fd_(fd), folder_(std::move(folder)) {}

  void write(ByteView bytes);
  void flush();
  std::uint64_t size() const { return size_; }

 private:
  void write_through(ByteView bytes) const;

  int fd_;
  std::filesystem::path folder_;
  ByteString buffer_;
  std::uint64_t size_ = 0;
};

/// A nameless file that is written once and then read once. Reading gives its disk space back.
class ScratchFile {
 public:
  explicit ScratchFile(const std::filesystem::path& folder);

  void write(ByteView bytes) { writer_.write(bytes); }
  /// Fills `out` as far as the file goes, and returns how far that is.
  std::size_t read(std::span<std::uint8_t> out);
  std::uint64_t size() const { return writer_.size(); }

 private:
  bool refill();

  Descriptor file_;
  BufferedWriter writer_;
  ByteString block_;
  std::size_t block_used_ = 0;
  off_t read_ = 0;
  off_t released_ = 0;
};

}  // namespace dmcast::server
