#include "server/prepare/extract.hpp"

#include <algorithm>
#include <utility>

#include "common/base/error.hpp"
#include "server/prepare/demux/demuxer.hpp"
#include "server/prepare/source_file.hpp"

namespace dmcast::server::prepare {
namespace {

using demux::TrackKind;
using demux::TrackReport;

class Extractor {
 public:
  Extractor(const Conversion& conversion, const demux::TrackOverrides& overrides)
      : conversion_(conversion), overrides_(overrides), source_(conversion.source, [this] { watch(); }) {}

  Extraction run() {
    size_ = static_cast<double>(source_.size());
    result_.cut_short = source_.layout().cut_short;
    for (part_ = 0; part_ < source_.parts(); ++part_) {
      try {
        read_part();
      } catch (const demux::Retry& retry) {
        throw demux::Retry{id_of(retry.track), retry.change};
      } catch (const OtherFormat& other) {
        throw demux::Retry{other.id, {demux::TrackOverride::Action::transcode, "the format changes partway"}};
      }
    }
    return std::move(result_);
  }

 private:
  std::size_t id_of(std::size_t track) const { return part_ * tracks_in_a_part + track; }

  void read_part() {
    std::unique_ptr<demux::Input> input;
    try {
      input = source_.open(part_);
    } catch (const BadInput&) {
      if (part_ == 0) throw;
      result_.damaged = true;
      return;
    }
    demux::TrackOverrides overrides;
    for (const auto& [id, change] : overrides_) {
      if (id / tracks_in_a_part == part_) overrides[id % tracks_in_a_part] = change;
    }
    const Duration start = demux::time_of(input->format().start_time).value_or(0s);
    if (part_ == 0) result_.start = start;
    demux::Demuxer demuxer(*input, {.convert = conversion_.convert,
                                    .overrides = source_.with_own_overrides(*input, overrides),
                                    .time_offset = end_.value_or(start) - start,
                                    .on_frame = [&](const TrackReport& track, const ts::Frame& frame) {
                                      spool(demuxer, track, frame);
                                    }});
    places_.clear();
    for (const double before = read_; demuxer.step(); ++steps_)
      read_ = before + static_cast<double>(input->format().pb->bytes_read);
    input->require_readable();
    describe_part(*input, demuxer.tracks());
  }

  void describe_part(const demux::Input& input, std::vector<TrackReport> tracks) {
    const AVFormatContext& format = input.format();
    result_.programs = std::max<std::size_t>(result_.programs, format.nb_programs);
    if (result_.error.empty()) result_.error = input.error();
    result_.cut_short |= input.complaints().at_end && part_ + 1 == source_.parts();
    // A stream without an index is meant to be joined and cut anywhere.
    result_.damaged |= input.complaints().before_end && (format.iformat->flags & AVFMT_TS_DISCONT) == 0;
    result_.guessed_clock |= input.complaints().guessed_clock;
    const bool stores_length = input.is("matroska") || input.is("flv") || input.is("asf");
    if (stores_length && format.duration_estimation_method == AVFMT_DURATION_FROM_STREAM)
      result_.declared_length = demux::time_of(format.duration);
    for (TrackReport& track : tracks) {
      const AVStream& stream = *input.streams()[track.number];
      if (track.fate != demux::Fate::other_program)
        result_.scrambled |= source_.layout().scrambled.contains(stream.id);
      // The library passes over a damaged frame of an AVI in silence.
      if (input.is("avi") && track.kind == TrackKind::video && !result_.cut_short)
        result_.damaged |= std::cmp_less(track.packets, avformat_index_get_entries_count(&stream));
      // Blu-ray's TrueHD may have an AC-3 version mixed in, which the library lists whether or not it is
      // there.
      const bool is_core =
          input.is("mpegts") && track.number > 0 && stream.id == input.streams()[track.number - 1]->id;
      track.part = part_;
      if (!is_core || track.packets > 0) result_.tracks.push_back(std::move(track));
    }
  }

  /// The picture's is 0, and each part's sounds follow in their order.
  static std::size_t place_of(const demux::Demuxer& demuxer, TrackKind kind, std::size_t number) {
    const auto is_earlier = [&](const TrackReport& other) {
      return other.kind == kind && other.fate != demux::Fate::other_program && other.number < number;
    };
    return kind == TrackKind::video
               ? 0
               : 1 + static_cast<std::size_t>(std::ranges::count_if(demuxer.tracks(), is_earlier));
  }

  void spool(const demux::Demuxer& demuxer, const TrackReport& track, const ts::Frame& frame) {
    const auto [place, added] = places_.try_emplace(frame.track);
    if (added) place->second = place_of(demuxer, track.kind, frame.track);
    Spool& spool =
        result_.spools.try_emplace(place->second, track.format, conversion_.scratch_folder).first->second;
    if (added && spool.format().codec != track.format.codec) {
      const bool fits = track.format.codec == ts::Codec::h264 || track.format.codec == ts::Codec::aac;
      throw OtherFormat{fits ? writers_.at(place->second) : id_of(track.number)};
    }
    if (added) writers_[place->second] = id_of(track.number);
    end_ = std::max(end_.value_or(-forever), frame.pts + frame.length);
    spool.add(frame);
    watch();
  }

  void watch() {
    conversion_.on_progress(std::min(1.0, read_ / size_));
    // The layout is read once, and a demuxer that gives no packets is not making progress.
    const Duration now = monotonic_now();
    if (std::exchange(watched_steps_, steps_) != steps_ || part_ == SIZE_MAX) active_at_ = now;
    if (now - active_at_ > conversion_.patience)
      throw BadInput("reading it stalled: it made no progress for {}", to_string(conversion_.patience));
  }

  /// The track with this id is to be transcoded, to match another part's.
  struct OtherFormat {
    std::size_t id = 0;
  };

  const Conversion& conversion_;
  const demux::TrackOverrides& overrides_;
  std::size_t part_ = SIZE_MAX;
  std::map<std::size_t, std::size_t> places_;   ///< Of this part's tracks among the spools.
  std::map<std::size_t, std::size_t> writers_;  ///< The id of the track that last wrote to each spool.
  std::optional<Duration> end_;
  double read_ = 0;
  double size_ = 1;
  std::uint64_t steps_ = 0;
  std::uint64_t watched_steps_ = 0;
  Duration active_at_ = monotonic_now();
  Extraction result_;
  SourceFile source_;
};

}  // namespace

Extraction extract(const Conversion& conversion, const demux::TrackOverrides& overrides) {
  return Extractor(conversion, overrides).run();
}

}  // namespace dmcast::server::prepare
