#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

namespace dmcast {

/// Owns a file descriptor.
class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int fd) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor();

  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

/// Throws BadInput, naming the file and the cause.
std::string read_file(const std::filesystem::path& path);

/// Writes all of `data` to a blocking descriptor. Throws Failure, naming `what` and the cause.
void write_all(int fd, std::string_view data, std::string_view what);

enum class Readers { everyone, owner };

/// Readers see the old file or the whole new one, never a part.
void write_atomically(const std::filesystem::path& path, std::string_view content,
                      Readers readers = Readers::everyone);

/// A new private folder in the system's temporary folder, removed with all that it holds.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(std::string_view name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

}  // namespace dmcast
