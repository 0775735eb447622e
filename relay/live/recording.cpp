#include "relay/live/recording.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "common/base/error.hpp"
#include "common/base/files.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "relay/store/held_blocks.hpp"

namespace dmcast::relay::live {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view live_extension = ".live";
constexpr Duration file_length = 1min;
constexpr int most_unwritten = 15;
constexpr std::string_view disk_is_full = "the disk is full";

/// Shorter than `size` if the file is.
std::string read_at(const Descriptor& file, std::uint64_t offset, std::size_t size) {
  std::string bytes(size, '\0');
  bytes.resize(static_cast<std::size_t>(
      std::max<ssize_t>(::pread(file.get(), bytes.data(), size, static_cast<off_t>(offset)), 0)));
  return bytes;
}

/// Returns where the bytes begin. It leaves room for whatever else uses the disk.
std::uint64_t append_to(const fs::path& path, std::string_view bytes) {
  constexpr std::uintmax_t left_free = std::uintmax_t{1} << 30;
  fs::create_directories(path.parent_path());
  if (const fs::space_info space = fs::space(path.parent_path());
      space.available < std::min(left_free, space.capacity / 20))
    throw Failure("{}", disk_is_full);
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644));
  if (!file) throw Failure("{}", errno_text(errno));
  const off_t offset = ::lseek(file.get(), 0, SEEK_END);
  write_all(file.get(), bytes, path.string());
  return static_cast<std::uint64_t>(offset);
}

}  // namespace

class Recording::Loaded {
 public:
  explicit Loaded(engine::SupplyPtr supply) : supply_(std::move(supply)) {}

  void put(const protocol::Packet& packet) { blocks_.put(packet); }

 private:
  engine::SupplyPtr supply_;
  store::HeldBlocks blocks_{supply_->store};
};

Recording::Recording(fs::path folder, engine::SupplyPtr supply, io::Worker& writer, io::Worker& reader)
    : folder_(std::move(folder)), supply_(std::move(supply)), writer_(writer), reader_(reader) {
  writer_.run([folder = folder_, weak = std::weak_ptr(self_)]() -> io::Callback {
    return [weak, entries = scan(folder)] {
      const auto self = weak.lock();
      if (!self) return;
      for (const Entry& entry : entries) (*self)->remember(entry);
      (*self)->open_ = true;
    };
  });
}

std::vector<Recording::Entry> Recording::scan(const fs::path& folder) {
  std::vector<Entry> entries;
  std::error_code error;
  for (fs::directory_iterator item(folder, error); !error && item != fs::directory_iterator();
       item.increment(error)) {
    const auto name = parse_number<protocol::PacketNumber>(item->path().stem().string());
    if (!name || item->path().extension() != live_extension) continue;
    const Descriptor file(::open(item->path().c_str(), O_RDONLY | O_CLOEXEC));
    const auto size = static_cast<std::uint64_t>(std::max<off_t>(::lseek(file.get(), 0, SEEK_END), 0));
    std::uint64_t offset = 0;
    try {
      while (offset < size) {
        const RecordHeader header = RecordHeader::parse(read_at(file, offset, RecordHeader::size));
        if (header.version > record_version) break;
        if (offset + header.record_size > size) throw BadInput("it is cut short");
        entries.push_back({header, *name, std::exchange(offset, offset + header.record_size)});
      }
    } catch (const BadInput& damage) {
      log::warn("the rest of {} is dropped: {}", item->path().string(), damage.what());
      std::error_code ignored;
      offset > 0 ? fs::resize_file(item->path(), offset, ignored) : void(fs::remove(item->path(), ignored));
    }
  }
  return entries;
}

void Recording::remember(const Entry& entry) {
  records_.emplace(entry.header.last_due, entry);
  File& file = files_[entry.file];
  file.size.count += entry.header.record_size;
  file.last_due = std::max(file.last_due, entry.header.last_due);
  size_.count += entry.header.record_size;
  recorded_until_ = std::max(recorded_until_, entry.header.end_number());
}

fs::path Recording::path_of(protocol::PacketNumber file) const {
  return folder_ / fmt::format("{}{}", file, live_extension);
}

void Recording::for_each(const std::function<void(const RecordHeader&)>& visit) const {
  for (const auto& [last_due, entry] : records_) visit(entry.header);
}

void Recording::add(const protocol::Packet& packet) {
  if (packet.number < recorded_until_) return;
  if (!pending_.takes(packet)) flush();
  pending_.add(packet);
}

void Recording::flush() {
  if (pending_.empty()) return;
  const auto record = std::make_shared<RecordWriter>(std::exchange(pending_, {}));
  if (unwritten_ >= most_unwritten) {
    error_ = "the disk is too slow";
    return;
  }
  if (!file_began_with_ || record->header().first_due >= file_began_with_->first_due + file_length)
    file_began_with_ = record->header();
  ++unwritten_;
  const protocol::PacketNumber file = file_began_with_->first_number;
  writer_.run([record, file, path = path_of(file), weak = std::weak_ptr(self_)]() -> io::Callback {
    Entry entry{record->header(), file};
    std::string error;
    try {
      entry.offset = append_to(path, record->bytes());
    } catch (const std::exception& failure) {
      error = failure.what();
    }
    return [weak, entry, error] {
      const auto self = weak.lock();
      if (!self) return;
      Recording& recording = **self;
      --recording.unwritten_;
      recording.error_ = error;
      // On a full disk, the newest is worth more than the oldest.
      if (error == disk_is_full) recording.drop_oldest_file();
      if (error.empty()) return recording.remember(entry);
      recording.file_began_with_.reset();  // its end may be torn
    };
  });
}

bool Recording::drop_oldest_file() {
  if (files_.empty() || (file_began_with_ && files_.begin()->first == file_began_with_->first_number))
    return false;
  const auto file = files_.extract(files_.begin());
  ++losses_;
  size_.count -= file.mapped().size.count;
  for (auto record = records_.begin(); record != records_.end() && record->first <= file.mapped().last_due;)
    record = record->second.file == file.key() ? records_.erase(record) : std::next(record);
  writer_.run([path = path_of(file.key())] {
    std::error_code ignored;
    fs::remove(path, ignored);
    return io::Callback();
  });
  return true;
}

void Recording::drop_before(Duration position) {
  while (!files_.empty() && files_.begin()->second.last_due < position && drop_oldest_file()) {
  }
}

std::optional<Duration> Recording::whole_until(Duration from) const {
  auto record = records_.lower_bound(from);
  if (record == records_.end()) return std::nullopt;
  const auto follows = [](auto later) {
    return protocol::missing_between(std::prev(later)->second.header.end_number(),
                                     later->second.header.first_number) == 0 &&
           later->second.header.first_due < std::prev(later)->first + protocol::segment_length;
  };
  if (record->second.header.first_due > from && (record == records_.begin() || !follows(record)))
    return std::nullopt;
  while (std::next(record) != records_.end() && follows(std::next(record))) ++record;
  return record->first;
}

std::vector<std::shared_ptr<Recording::Loaded>> Recording::load(Duration from, Duration until) {
  std::vector<std::shared_ptr<Loaded>> all;
  for (auto record = records_.lower_bound(from);
       record != records_.end() && record->second.header.first_due <= until; ++record) {
    Entry& entry = record->second;
    if (auto loaded = entry.loaded.lock()) {
      all.push_back(std::move(loaded));
    } else {
      entry.loaded = all.emplace_back(std::make_shared<Loaded>(supply_));
      read(entry, all.back());
    }
  }
  return all;
}

void Recording::read(const Entry& entry, const std::shared_ptr<Loaded>& loaded) {
  reader_.run([header = entry.header, offset = entry.offset, path = path_of(entry.file),
               wanted = std::weak_ptr(loaded), weak = std::weak_ptr(self_)]() -> io::Callback {
    if (wanted.expired()) return {};
    const auto bytes = std::make_shared<std::string>(
        read_at(Descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC)), offset, header.record_size));
    try {
      return [bytes, wanted, packets = read_record(*bytes)] {
        if (const auto target = wanted.lock()) {
          for (const protocol::Packet& packet : packets) target->put(packet);
        }
      };
    } catch (const BadInput& damage) {
      log::warn("a record in {} is dropped: {}", path.string(), damage.what());
      return [weak, header] {
        if (const auto self = weak.lock()) (*self)->losses_ += (*self)->records_.erase(header.last_due);
      };
    }
  });
}

}  // namespace dmcast::relay::live
