#include "relay/store/transfer.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include "common/base/crypto.hpp"
#include "relay/store/disk.hpp"

namespace dmcast::relay::store {

std::filesystem::path write_clip(const std::filesystem::path& folder, const std::string& digest,
                                 const protocol::ClipIndex& index, const SegmentSource& source) {
  const std::filesystem::path draft = folder / (digest + ".writing");
  std::filesystem::path path = folder / (digest + std::string(segment_file_extension));
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) throw DiskError(folder, error.value());
  try {
    const std::string header = encode_header(digest, index);
    SegmentFile::create(draft, header);
    Digest found;
    for (protocol::SegmentNumber segment = 0; segment < index.segments(); ++segment) {
      if (index.packets_in(segment) == 0) continue;
      const std::string body = source(segment);
      for (const protocol::Packet& packet : decode_segment(body, index, segment)) found.add(packet.payload);
      RecordPlace(digest, index, header.size(), segment).write(draft, body);
    }
    if (found.hex() != digest) throw BadInput("its content does not have the digest that it names");
    sync_file(draft);
    if (::rename(draft.c_str(), path.c_str()) != 0) throw DiskError(path, errno);
  } catch (...) {
    std::filesystem::remove(draft, error);
    throw;
  }
  return path;
}

Bytes import_clip(const std::filesystem::path& file, const std::filesystem::path& disk) {
  struct stat owner {};
  if (::stat(disk.c_str(), &owner) != 0) throw DiskError(disk, errno);
  const SegmentFileHeader header = SegmentFile::open(file).header;
  const std::filesystem::path path =
      write_clip(disk / incoming_folder, header.digest, header.index, [&](protocol::SegmentNumber segment) {
        auto body = RecordPlace(header.digest, header.index, header.size, segment).read(file);
        if (!body)
          throw BadInput("it is damaged or incomplete at {} into the clip",
                         to_string(protocol::start_of(segment)));
        return std::move(*body);
      });
  // An administrator imports as root, and the relay runs as a user of its own.
  for (const std::filesystem::path& made : {path, path.parent_path()}) {
    if (::geteuid() == 0 && ::lchown(made.c_str(), owner.st_uid, owner.st_gid) != 0 && errno != ENOENT)
      throw DiskError(made, errno);
  }
  return {static_cast<std::int64_t>(header.index.bytes)};
}

}  // namespace dmcast::relay::store
