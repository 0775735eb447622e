#include "server/convert/extract.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "server/convert/file_layout.hpp"

namespace dmcast::server {
namespace {

/// After a demuxer's error, encoders still have frames to give up.
constexpr Duration drain_patience = 3s;

/// qtdemux ends each track where its time before editing reaches the movie's length. That loses as much from
/// the end of a trimmed file as was trimmed from its start.
/// A length of zero stands for "unknown", and leaves the edit lists in charge.
GstBuffer* hide_movie_length(GstBuffer* buffer, const FileLayout& layout) {
  const std::uint64_t start = GST_BUFFER_OFFSET(buffer);
  if (layout.movie_length_size == 0 || layout.movie_length_at < start ||
      layout.movie_length_at + layout.movie_length_size > start + gst_buffer_get_size(buffer)) {
    return buffer;
  }
  buffer = gst_buffer_make_writable(buffer);
  gst_buffer_memset(buffer, layout.movie_length_at - start, 0, layout.movie_length_size);
  return buffer;
}

class Extractor {
 public:
  Extractor(const Conversion& conversion, const Rulings& rulings)
      : conversion_(conversion),
        file_size_(std::max<std::uintmax_t>(1, std::filesystem::file_size(conversion.source))),
        demuxer_(pipeline_, {.rulings = rulings,
                             .unedited_tracks = layout_.unedited_tracks,
                             .on_frame = std::bind_front(&Extractor::spool, this)}) {}
  ~Extractor() { pipeline_.stop(); }

  Extraction run() {
    const auto source =
        pipeline_.add(nullptr, {{"filesrc", {{"location", conversion_.source}, {"blocksize", "262144"}}}});
    GstPad* bytes = Pipeline::pad_of(source[0], "src");
    pipeline_.probe(bytes, GST_PAD_PROBE_TYPE_BUFFER, [this](GstPadProbeInfo* info) {
      bytes_read_ += gst_buffer_get_size(GST_PAD_PROBE_INFO_BUFFER(info));
      info->data = hide_movie_length(GST_PAD_PROBE_INFO_BUFFER(info), layout_);
      return GST_PAD_PROBE_OK;
    });
    if (layout_.sequential) pipeline_.forbid_pulling(bytes);  // typefind would pull 4 KiB at a time
    demuxer_.read_bytes(bytes);
    pipeline_.play();
    wait_for_end();
    pipeline_.stop();

    result_.cut_short = layout_.cut_short;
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
      if (event.kind == Kind::error && !result_.error) {
        demuxer_.excuse(event);
        result_.error = event;
      }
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
  FileLayout layout_ = read_layout(conversion_.source);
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
