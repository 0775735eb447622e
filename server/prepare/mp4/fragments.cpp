#include "server/prepare/mp4/fragments.hpp"

#include <bit>
#include <utility>

#include "common/base/crypto.hpp"

namespace dmcast::server::prepare::mp4 {
namespace {

/// Which fields a `tfhd` box has.
enum : std::uint64_t {
  has_base_offset = 0x1,
  has_entry_number = 0x2,
  has_default_length = 0x8,
  has_default_size = 0x10,
  has_default_flags = 0x20,
  base_is_fragment = 0x20000,
};

/// Which fields a `trun` box has, once and for each sample.
enum : std::uint64_t {
  has_offset = 0x1,
  has_first_flags = 0x4,
  has_lengths = 0x100,
  has_sizes = 0x200,
  has_flags = 0x400,
  has_delays = 0x800,
};

constexpr std::uint64_t not_sync = 0x10000;
constexpr std::uint64_t depends_on_others = 0x1000000;

/// Takes a 32-bit field if the box has it.
std::uint64_t take_or(Fields& fields, std::uint64_t present, std::uint64_t otherwise) {
  return present != 0 ? fields.take(4) : otherwise;
}

bool has_fragment_beyond(FileView& file, std::uint64_t at) {
  for (; (at = file.find(at, [](std::uint8_t byte) { return byte == 'm'; })) < file.size(); ++at) {
    if (as_text(file.at(at, 4)) == "moof" && as_text(file.at(at + 8, 4)) == "mfhd") return true;
  }
  return false;
}

/// What a decoder is set up from, without the boxes that tell of the bitrate and so differ for every
/// recording.
std::string setup_of(FileView& file, const Box& track) {
  constexpr std::uint64_t most = 64 << 10;
  const Box formats = find(file, track, "mdia/minf/stbl/stsd");
  const std::string bytes(as_text(file.at(formats.body, std::min(most, formats.end - formats.body))));
  return bytes.substr(0, std::min(bytes.find("esds"), bytes.find("btrt")));
}

}  // namespace

Fragments::Fragments(FileView& file, const Movie& movie, const Track& track, MediaTime clock)
    : file_(&file),
      movie_(&movie),
      track_(&track),
      clock_(clock),
      next_box_(movie.fragmented ? movie.box.end : file.size()) {}

std::optional<Sample> Fragments::next() {
  while (runs_.empty() || runs_.back().left == 0) {
    if (!runs_.empty()) {
      runs_.pop_back();
    } else if (!enter_fragment()) {
      return std::nullopt;
    }
  }
  Run& run = runs_.back();
  if (const auto start = std::exchange(run.start, std::nullopt)) {
    // Recordings that were joined end to end each count from their own start.
    if (*start + shift_ < last_dts_ - track_->timescale / 2) shift_ = clock_ - *start;
    clock_ = bounded(*start + shift_);
  }
  Sample sample = run.take();
  if (sample.entry >= track_->entries.size()) sample.entry = 0;
  sample.dts = last_dts_ = clock_;
  sample.pts += clock_;
  clock_ = bounded(clock_ + sample.length);
  return sample;
}

bool Fragments::enter_fragment() {
  Box box;
  while (box.type != "moof") {
    box = box_at(*file_, next_box_, file_->size());
    if (!box || (box.cut_short && box.type != "moof" && box.type != "mdat")) {
      damaged_ |= has_fragment_beyond(*file_, next_box_);  // otherwise the rest is a trailer
      return false;
    }
    // A recording in another format may have been joined on.
    const bool changes = box.type == "moov" && !has_same_format(box);
    damaged_ |= box.cut_short || changes;
    if (changes || track_->entries.empty()) return false;
    next_box_ = box.end;
  }
  std::uint64_t data_so_far = box.start;
  for (const Box& part : find_all(*file_, box, "traf")) data_so_far = read_part(part, box, data_so_far);
  std::ranges::reverse(runs_);
  return true;
}

bool Fragments::has_same_format(const Box& later_movie) const {
  const std::string setup = setup_of(*file_, track_->box);
  return std::ranges::any_of(find_all(*file_, later_movie, "trak"),
                             [&](const Box& track) { return setup_of(*file_, track) == setup; });
}

std::uint64_t Fragments::read_part(const Box& part, const Box& fragment, std::uint64_t data_so_far) {
  Fields header(*file_, find(*file_, part, "tfhd"));
  const std::uint64_t present = header.take(4);
  const std::uint64_t id = header.take(4);
  const std::uint64_t base = (present & has_base_offset) != 0    ? header.take(8)
                             : (present & base_is_fragment) != 0 ? fragment.start
                                                                 : data_so_far;
  const auto known = movie_->defaults.find(id);
  SampleDefaults defaults = known != movie_->defaults.end() ? known->second : SampleDefaults{};
  defaults = {take_or(header, present & has_entry_number, defaults.entry_number),
              take_or(header, present & has_default_length, defaults.length),
              take_or(header, present & has_default_size, defaults.size),
              take_or(header, present & has_default_flags, defaults.flags)};

  std::optional<MediaTime> start;
  if (Fields time(*file_, find(*file_, part, "tfdt")); !time.at_end()) {
    start = bounded(static_cast<MediaTime>(time.take(time.take_time_size())));
  }
  data_so_far = base;
  for (const Box& box : find_all(*file_, part, "trun")) {
    Run run{{*file_, box}, defaults};
    run.flags = run.rows.take(4);
    run.left = run.rows.take(4);
    run.offset = (run.flags & has_offset) != 0 ? base + static_cast<std::uint64_t>(run.rows.take_signed(4))
                                               : data_so_far;
    if ((run.flags & has_first_flags) != 0) run.first_flags = run.rows.take(4);
    if (const auto fields = std::popcount(run.flags & (has_lengths | has_sizes | has_flags | has_delays))) {
      const std::uint64_t rows = run.rows.left() / (4 * static_cast<std::uint64_t>(fields));
      damaged_ |= rows < run.left;
      run.left = std::min(run.left, rows);
    }
    if (run.left > 0) run.start = std::exchange(start, std::nullopt);
    data_so_far = run.end_offset();
    if (id == track_->id) runs_.push_back(run);
  }
  return data_so_far;
}

Sample Fragments::Run::take() {
  Sample sample{.offset = offset, .entry = defaults.entry_number - 1};
  sample.length = static_cast<MediaTime>(take_or(rows, flags & has_lengths, defaults.length));
  sample.size = take_or(rows, flags & has_sizes, defaults.size);
  const std::uint64_t usual_flags = std::exchange(first_flags, std::nullopt).value_or(defaults.flags);
  sample.sync = (take_or(rows, flags & has_flags, usual_flags) & (not_sync | depends_on_others)) == 0;
  sample.pts = static_cast<std::int32_t>(take_or(rows, flags & has_delays, 0));
  offset += sample.size;
  --left;
  return sample;
}

std::uint64_t Fragments::Run::end_offset() const {
  if ((flags & has_sizes) == 0) return offset + left * defaults.size;
  Run rest = *this;
  while (rest.left > 0) rest.take();
  return rest.offset;
}

}  // namespace dmcast::server::prepare::mp4
