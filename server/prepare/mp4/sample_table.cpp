#include "server/prepare/mp4/sample_table.hpp"

namespace dmcast::server::prepare::mp4 {

SampleTable::SampleTable(FileView& file, const Track& track)
    : SampleTable(file, track, find(file, track.box, "mdia/minf/stbl")) {}

SampleTable::SampleTable(FileView& file, const Track& track, const Box& tables)
    : track_(&track),
      lengths_{rows_of(file, find(file, tables, "stts"), 8)},
      delays_{rows_of(file, find(file, tables, "ctts"), 8)},
      syncs_(rows_of(file, find(file, tables, "stss"), 4)),
      all_sync_(syncs_.at_end()),
      sizes_(file, find(file, tables, "stsz")),
      offset_width_(find(file, tables, "co64") ? 8 : 4),
      chunk_offsets_(rows_of(file, find(file, tables, offset_width_ == 8 ? "co64" : "stco"), offset_width_)),
      chunk_groups_(rows_of(file, find(file, tables, "stsc"), 12)) {
  if (const Box compact = find(file, tables, "stz2")) {
    sizes_ = Fields(file, compact);
    size_width_ = std::min<std::size_t>(4, sizes_.skip(7).take(1) / 8);
  } else {
    common_size_ = sizes_.skip(4).take(4);
  }
  count_ = sizes_.take(4);
  sizes_.limit(count_, size_width_);
}

std::optional<Sample> SampleTable::next() {
  if (finished() || (common_size_ == 0 && sizes_.at_end()) || !enter_chunk()) return std::nullopt;
  // Some writers step the clock back with a negative length.
  MediaTime step = lengths_.current();
  std::uint64_t size = common_size_ > 0 ? common_size_ : sizes_.take(size_width_);
  std::uint64_t samples = 1;
  if (const SampleEntry& entry = track_->entries[entry_]; common_size_ > 0 && entry.pcm) {
    size = std::max(size, entry.packet_size);
    samples = std::clamp<std::uint64_t>(
        pcm_stretch / size, 1,
        std::min({left_in_chunk_, count_ - passed_, std::max<std::uint64_t>(1, lengths_.left)}));
    size *= samples;
    step *= static_cast<MediaTime>(samples);
  } else if (common_size_ > 0 && entry.packet_size > 0 && step == 1) {
    samples = std::min(entry.packet_samples, left_in_chunk_);
    size = entry.packet_size;
    step = static_cast<MediaTime>(samples);
  }
  const Sample sample{offset_,   size,  clock_, clock_ + delays_.current(), std::max<MediaTime>(0, step),
                      is_sync(), entry_};
  lengths_.pass(samples);
  delays_.pass(samples);
  passed_ += samples;
  left_in_chunk_ -= samples;
  offset_ += size;
  clock_ = bounded(clock_ + step);
  return sample;
}

std::int64_t SampleTable::Runs::current() {
  while (left == 0 && !rows.at_end()) {
    left = rows.take(4);
    value = rows.take_signed(4);
  }
  return value;
}

bool SampleTable::enter_chunk() {
  while (left_in_chunk_ == 0) {
    if (chunk_offsets_.at_end()) return false;
    offset_ = chunk_offsets_.take(offset_width_);
    ++chunk_;
    while (!chunk_groups_.at_end() && chunk_groups_.peek(4) <= chunk_) {
      per_chunk_ = chunk_groups_.skip(4).take(4);
      entry_ = chunk_groups_.take(4) - 1;
      if (entry_ >= track_->entries.size()) entry_ = 0;
    }
    left_in_chunk_ = per_chunk_;
  }
  return !track_->entries.empty();
}

bool SampleTable::is_sync() {
  const std::uint64_t number = passed_ + 1;
  while (!syncs_.at_end() && syncs_.peek(4) < number) syncs_.skip(4);
  return all_sync_ || syncs_.peek(4) == number;
}

}  // namespace dmcast::server::prepare::mp4
