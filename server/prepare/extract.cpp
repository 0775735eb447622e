#include "server/prepare/extract.hpp"

#include <algorithm>
#include <utility>

#include "common/base/error.hpp"
#include "server/prepare/demux/demuxer.hpp"
#include "server/prepare/source_file.hpp"

namespace dmcast::server::prepare {
namespace {

class Extractor {
 public:
  Extractor(const Conversion& conversion, const demux::TrackOverrides& overrides)
      : conversion_(conversion),
        source_(conversion.source, [this] { watch(); }),
        demuxer_(source_.input(), {.overrides = source_.with_own_overrides(overrides),
                                   .on_frame = std::bind_front(&Extractor::spool, this)}) {}

  Extraction run() {
    bytes_ = source_.input().format().pb;
    while (demuxer_.step()) ++steps_;
    const demux::Input& input = source_.input();
    result_.tracks = demuxer_.tracks();
    result_.programs = input.format().nb_programs;
    result_.error = input.error();
    result_.cut_short = source_.is_cut_short() || input.complaints().at_end;
    // A stream without an index is meant to be joined and cut anywhere.
    result_.damaged =
        input.complaints().before_end && (input.format().iformat->flags & AVFMT_TS_DISCONT) == 0;
    result_.guessed_clock = input.complaints().guessed_clock;
    const bool stores_length = input.is("matroska") || input.is("flv") || input.is("asf");
    if (stores_length && input.format().duration_estimation_method == AVFMT_DURATION_FROM_STREAM)
      result_.declared_length = demux::time_of(input.format().duration);
    for (const demux::TrackReport& track : result_.tracks) {
      const AVStream& stream = *input.streams()[track.number];
      if (track.fate != demux::Fate::other_program) result_.scrambled |= source_.is_scrambled(stream);
      // The library passes over a damaged frame of an AVI in silence.
      if (input.is("avi") && track.kind == demux::TrackKind::video && !result_.cut_short)
        result_.damaged |= std::cmp_less(track.packets, avformat_index_get_entries_count(&stream));
    }
    // Blu-ray's TrueHD may have an AC-3 version mixed in, which the library lists whether or not it is there.
    std::erase_if(result_.tracks, [&](const demux::TrackReport& track) {
      return track.packets == 0 && track.number > 0 && input.is("mpegts") &&
             input.streams()[track.number]->id == input.streams()[track.number - 1]->id;
    });
    return std::move(result_);
  }

 private:
  void spool(const demux::TrackReport& track, const ts::Frame& frame) {
    result_.spools.try_emplace(frame.track, track.format, conversion_.scratch_folder)
        .first->second.add(frame);
    watch();
  }

  void watch() {
    const auto size = static_cast<double>(bytes_ != nullptr ? source_.size() : 1);
    const auto read = static_cast<double>(bytes_ != nullptr ? bytes_->bytes_read : 0);
    conversion_.on_progress(std::min(1.0, read / size));
    // A demuxer that reads the file over and over is not making progress.
    const double activity = static_cast<double>(steps_) + std::min(read, 4 * size);
    const Duration now = monotonic_now();
    if (std::exchange(activity_, activity) != activity) active_at_ = now;
    if (now - active_at_ > conversion_.patience)
      throw BadInput("reading it stalled: it made no progress for {}", to_string(conversion_.patience));
  }

  const Conversion& conversion_;
  std::uint64_t steps_ = 0;
  double activity_ = 0;
  Duration active_at_ = monotonic_now();
  Extraction result_;
  const AVIOContext* bytes_ = nullptr;  ///< Null while the file is being opened.
  SourceFile source_;
  demux::Demuxer demuxer_;
};

}  // namespace

Extraction extract(const Conversion& conversion, const demux::TrackOverrides& overrides) {
  return Extractor(conversion, overrides).run();
}

}  // namespace dmcast::server::prepare
