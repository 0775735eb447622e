#include "relay/store/checked_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "common/base/crypto.hpp"

namespace dmcast::relay::store {

CheckedFile::Record::Record(const RecordPlace& place, std::string_view body,
                            std::span<const protocol::Packet> packets)
    : end(place.offset + body.size()) {
  const auto offset_of = [&](const protocol::Packet& packet) {
    return place.offset + static_cast<std::uint64_t>(packet.payload.data() - as_bytes(body).data());
  };
  begin = packets.empty() ? end : offset_of(packets.front());
  for (const protocol::Packet& packet : packets) {
    if (packet.random_access) keyframes.push_back({packet.due, offset_of(packet)});
  }
}

CheckedFile::CheckedFile(const std::filesystem::path& path)
    : file_(std::make_shared<Descriptor>(::open(path.c_str(), O_RDONLY | O_CLOEXEC))) {
  if (::fstat(file_->get(), &opened_as_) != 0) throw DiskError(path, errno);
  const auto size = static_cast<std::size_t>(opened_as_.st_size);
  void* const address = ::mmap(nullptr, size, PROT_NONE, MAP_SHARED, file_->get(), 0);
  if (address == MAP_FAILED) throw DiskError(path, errno);
  mapping_ = {address, [size](void* mapped) { ::munmap(mapped, size); }};
}

bool CheckedFile::is_unchanged() const {
  struct stat now {};
  return ::fstat(file_->get(), &now) == 0 && now.st_ctim.tv_sec == opened_as_.st_ctim.tv_sec &&
         now.st_ctim.tv_nsec == opened_as_.st_ctim.tv_nsec;
}

void CheckedFile::forget_checked_before(Duration time) {
  std::erase_if(records_, [&](const auto& record) { return record.second.checked_at < time; });
}

bool CheckedFile::is_cached(std::uint64_t begin, std::uint64_t end) const {
  static const auto page = static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE));
  begin -= begin % page;
  std::vector<unsigned char> pages((end - begin + page - 1) / page);
  return end <= static_cast<std::uint64_t>(opened_as_.st_size) &&
         ::mincore(static_cast<char*>(mapping_.get()) + begin, end - begin, pages.data()) == 0 &&
         std::ranges::all_of(pages, [](unsigned char flags) { return (flags & 1) != 0; });
}

const CheckedFile::Record* CheckedFile::record_to_send(protocol::SegmentNumber segment) {
  const auto known = records_.find(segment);
  if (known == records_.end()) return nullptr;
  Record& record = known->second;
  const Duration now = monotonic_now();
  // The kernel keeps pages that it has just sent.
  if (now <= std::exchange(record.sent_at, now) + 1s || is_cached(record.begin, record.end)) return &record;
  records_.erase(known);
  return nullptr;
}

std::optional<io::FileRanges> CheckedFile::ranges(const protocol::ClipIndex& index, Duration from,
                                                  Duration until) {
  const protocol::SegmentNumber first = protocol::segment_at(from);
  const protocol::SegmentNumber last = until < forever ? protocol::segment_at(until) : index.segments() - 1;
  io::FileRanges found{file_};
  for (protocol::SegmentNumber segment = first; segment <= last; ++segment) {
    if (index.packets_in(segment) == 0) continue;
    const Record* record = record_to_send(segment);
    if (record == nullptr) return std::nullopt;
    const auto keyframe_at = [&](Duration due) {
      const auto keyframe = std::ranges::find(record->keyframes, due, &Record::Keyframe::due);
      return keyframe != record->keyframes.end() ? std::optional(keyframe->offset) : std::nullopt;
    };
    const auto begin = segment == first ? keyframe_at(from) : record->begin;
    const auto end = segment == last && until < forever ? keyframe_at(until) : record->end;
    if (!begin || !end) return std::nullopt;
    if (*begin < *end) found.ranges.push_back({*begin, *end - *begin});
  }
  return found.ranges.empty() ? std::nullopt : std::optional(std::move(found));
}

std::optional<io::FileRanges> CheckedFile::bytes(const protocol::ClipIndex& index, std::uint64_t first,
                                                 std::uint64_t end) {
  const protocol::SegmentNumber segment = index.segment_of(first / index.payload_size);
  const Record* record = record_to_send(segment);
  if (record == nullptr) return std::nullopt;
  const std::uint64_t offset = record->begin + first - index.first_packets[segment] * index.payload_size;
  return {{file_, {{offset, std::min(end - first, record->end - offset)}}}};
}

}  // namespace dmcast::relay::store
