#include "server/convert/extract.hpp"

#include <algorithm>

#include "base/error.hpp"

namespace dmcast::server {
namespace {

/// After a demuxer's error, encoders still have frames to give up.
constexpr Duration drain_patience = 3s;

class Extractor {
 public:
  Extractor(const Conversion& conversion, const Rulings& rulings)
      : conversion_(conversion),
        file_size_(std::max<std::uintmax_t>(1, std::filesystem::file_size(conversion.source))),
        demuxer_(pipeline_, {.rulings = rulings, .on_frame = std::bind_front(&Extractor::spool, this)}) {}
  ~Extractor() { pipeline_.stop(); }

  Extraction run() {
    const auto source =
        pipeline_.add(nullptr, {{"filesrc", {{"location", conversion_.source}, {"blocksize", "262144"}}}});
    GstPad* bytes = Pipeline::pad_of(source[0], "src");
    pipeline_.probe(bytes, GST_PAD_PROBE_TYPE_BUFFER, [this](GstPadProbeInfo* info) {
      bytes_read_ += gst_buffer_get_size(GST_PAD_PROBE_INFO_BUFFER(info));
      return GST_PAD_PROBE_OK;
    });
    demuxer_.read_bytes(bytes);
    pipeline_.play();
    wait_for_end();
    pipeline_.stop();

    static_cast<SourceReport&>(result_) = demuxer_.report();
    return std::move(result_);
  }

 private:
  void spool(const TrackFormat& format, const Frame& frame) {
    result_.spools.try_emplace(frame.track, format, conversion_.scratch_folder).first->second.add(frame);
    ++frames_;
  }

  void wait_for_end() {
    using Kind = Pipeline::Event::Kind;
    std::uint64_t activity = 0;
    Duration active_at = monotonic_now();
    while (true) {
      const Pipeline::Event event = pipeline_.wait(100ms);
      if (event.kind == Kind::finished) return;
      if (event.encrypted) throw BadInput("it is encrypted");
      if (event.kind == Kind::error && !result_.error) result_.error = event;
      if (result_.error && (!result_.error->from_demuxer || demuxer_.report().tracks.empty())) return;
      conversion_.on_progress(
          std::min(1.0, static_cast<double>(bytes_read_) / static_cast<double>(file_size_)));

      // A demuxer that reads the file over and over is not making progress.
      const std::uint64_t now_activity = frames_ + std::min<std::uint64_t>(bytes_read_, 4 * file_size_);
      if (std::exchange(activity, now_activity) != now_activity) active_at = monotonic_now();
      const Duration idle = monotonic_now() - active_at;
      if (result_.error && idle > drain_patience) return;
      if (idle > conversion_.patience) {
        throw BadInput("reading it stalled: GStreamer made no progress for {}",
                       to_string(conversion_.patience));
      }
    }
  }

  const Conversion& conversion_;
  std::uint64_t file_size_;
  std::atomic<std::uint64_t> bytes_read_ = 0;
  std::atomic<std::uint64_t> frames_ = 0;
  Extraction result_;
  Pipeline pipeline_;
  Demuxer demuxer_;
};

}  // namespace

Extraction extract(const Conversion& conversion, const Rulings& rulings) {
  return Extractor(conversion, rulings).run();
}

}  // namespace dmcast::server
