#include "common/base/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

#include "common/base/error.hpp"

namespace dmcast {

Descriptor::~Descriptor() {
  if (fd_ >= 0) ::close(fd_);
}

std::string read_file(const std::filesystem::path& path) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::string content;
  std::array<char, 65536> chunk{};
  while (file) {
    const ssize_t size = ::read(file.get(), chunk.data(), chunk.size());
    if (size == 0) return content;
    if (size < 0 && errno != EINTR) break;
    if (size > 0) content.append(chunk.data(), static_cast<std::size_t>(size));
  }
  throw BadInput("cannot read {}: {}", path.string(), errno_text());
}

void write_all(int fd, std::string_view data, std::string_view what) {
  while (!data.empty()) {
    const ssize_t size = ::write(fd, data.data(), data.size());
    if (size < 0 && errno != EINTR) throw Failure("cannot write {}: {}", what, errno_text());
    if (size > 0) data.remove_prefix(static_cast<std::size_t>(size));
  }
}

void write_atomically(const std::filesystem::path& path, std::string_view content, Readers readers) {
  std::string draft = path.string() + ".XXXXXX";
  const Descriptor file(::mkostemp(draft.data(), O_CLOEXEC));
  if (!file) throw Failure("cannot write {}: {}", path.string(), errno_text());
  try {
    write_all(file.get(), content, path.string());
    if (::fchmod(file.get(), readers == Readers::owner ? 0600 : 0644) != 0 || ::fsync(file.get()) != 0 ||
        ::rename(draft.c_str(), path.c_str()) != 0) {
      throw Failure("cannot write {}: {}", path.string(), errno_text());
    }
  } catch (...) {
    ::unlink(draft.c_str());
    throw;
  }
}

TemporaryFolder::TemporaryFolder() {
  std::string name = std::filesystem::temp_directory_path() / "dmcast-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr) throw Failure("cannot make {}: {}", name, errno_text());
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace dmcast
