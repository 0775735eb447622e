#include "server/catalog/cache/mapping.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/error.hpp"
#include "common/base/files.hpp"

namespace dmcast::server::catalog::cache {

std::optional<Mapping> Mapping::open(const std::filesystem::path& path) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file && (errno == ENOENT || errno == ENOTDIR)) return std::nullopt;
  struct stat status {};
  if (!file || ::fstat(file.get(), &status) != 0)
    throw Failure("cannot read {}: {}", path.string(), errno_text());
  const auto size = static_cast<std::size_t>(status.st_size);
  if (size == 0) return Mapping(path, status.st_ino, {});
  const void* start = ::mmap(nullptr, size, PROT_READ, MAP_SHARED, file.get(), 0);
  if (start == MAP_FAILED) throw Failure("cannot map {}: {}", path.string(), errno_text());
  return Mapping(path, status.st_ino, {static_cast<const std::uint8_t*>(start), size});
}

Mapping::Mapping(std::filesystem::path path, ino_t inode, protocol::ByteView bytes)
    : path_(std::move(path)),
      inode_(inode),
      bytes_(bytes),
      guard_(bytes.empty() ? nullptr : std::make_unique<FaultGuard>(bytes)) {}

Mapping::Mapping(Mapping&& other) noexcept
    : path_(std::move(other.path_)),
      inode_(other.inode_),
      bytes_(std::exchange(other.bytes_, {})),
      guard_(std::move(other.guard_)) {}

Mapping::~Mapping() {
  guard_.reset();
  if (!bytes_.empty()) ::munmap(const_cast<std::uint8_t*>(bytes_.data()), bytes_.size());
}

bool Mapping::is_unlinked() const {
  struct stat status {};
  return ::stat(path_.c_str(), &status) == 0 ? status.st_ino != inode_ : errno == ENOENT;
}

}  // namespace dmcast::server::catalog::cache
