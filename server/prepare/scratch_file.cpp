#include "server/prepare/scratch_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "common/base/error.hpp"

namespace dmcast::server::prepare {
namespace {

constexpr std::size_t read_size = 256 << 10;
constexpr off_t release_step = 4 << 20;

Descriptor open_nameless(const std::filesystem::path& folder) {
  std::string name = folder / "scratch-XXXXXX";
  Descriptor file(::mkostemp(name.data(), O_CLOEXEC));
  if (!file) throw Failure("cannot write in {}: {}", folder.string(), errno_text());
  ::unlink(name.c_str());
  return file;
}

}  // namespace

ScratchFile::ScratchFile(const std::filesystem::path& folder, std::size_t block_size)
    : file_(open_nameless(folder)), writer_(file_.get(), folder, block_size) {}

std::size_t ScratchFile::read(std::span<std::uint8_t> out) {
  std::size_t done = 0;
  while (done < out.size() && (block_used_ < block_.size() || refill())) {
    const std::size_t count = std::min(out.size() - done, block_.size() - block_used_);
    std::copy_n(&block_[block_used_], count, &out[done]);
    block_used_ += count;
    done += count;
  }
  return done;
}

bool ScratchFile::refill() {
  writer_.flush();
  if (read_ - released_ >= release_step) {
    // Where the file system cannot do this, the space comes back when the file is closed.
    ::fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, released_, read_ - released_);
    released_ = read_;
  }
  block_.resize(read_size);
  const ssize_t count = ::pread(file_.get(), block_.data(), block_.size(), read_);
  if (count < 0) throw Failure("cannot read a scratch file: {}", errno_text());
  block_.resize(static_cast<std::size_t>(count));
  block_used_ = 0;
  read_ += count;
  return count > 0;
}

}  // namespace dmcast::server::prepare
