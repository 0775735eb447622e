#include "server/prepare/extract.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "server/prepare/demux/file_pads.hpp"
#include "server/prepare/file_layout.hpp"

namespace dmcast::server::prepare {
namespace {

/// After a demuxer's error, encoders still have frames to give up.
constexpr Duration drain_patience = 3s;

class Extractor {
 public:
  Extractor(const Conversion& conversion, const demux::TrackOverrides& overrides)
      : conversion_(conversion),
        file_(FileView::open(conversion.source, [this](std::size_t count) { bytes_read_ += count; })),
        demuxer_(pipeline_, {.overrides = overrides,
                             .orientation = layout_.orientation,
                             .on_frame = std::bind_front(&Extractor::spool, this)}),
        pads_(demux::open_file_pads(file_, overrides, demuxer_.pad_listener())) {}
  ~Extractor() { pipeline_.stop(); }

  Extraction run() {
    if (pads_) {
      read_frames();
    } else {
      read_bytes();
    }
    wait_for_end();
    pipeline_.stop();

    static_cast<demux::SourceReport&>(result_) = demuxer_.report();
    result_.cut_short = layout_.cut_short;
    // GStreamer recognises video anywhere near a file's start, but a bare track begins with a start code.
    result_.unknown_container = result_.bare_video && file_.at(0, 2) != ts::ByteString{0, 0};
    if (pads_) pads_->complete(result_);
    return std::move(result_);
  }

 private:
  void read_frames() {
    pipeline_.play();
    pipeline_.drive([this] { return pads_->push_next(); });
  }

  void read_bytes() {
    const auto source =
        pipeline_.add(nullptr, {{"filesrc", {{"location", conversion_.source}, {"blocksize", "262144"}}}});
    GstPad* bytes = demux::Pipeline::pad_of(source[0], "src");
    pipeline_.probe(bytes, GST_PAD_PROBE_TYPE_BUFFER, [this](GstPadProbeInfo* info) {
      bytes_read_ += gst_buffer_get_size(GST_PAD_PROBE_INFO_BUFFER(info));
      return GST_PAD_PROBE_OK;
    });
    if (layout_.sequential) pipeline_.forbid_pulling(bytes);
    demuxer_.read_bytes(bytes);
    pipeline_.play();
  }

  void spool(const ts::TrackFormat& format, const ts::Frame& frame) {
    result_.spools.try_emplace(frame.track, format, conversion_.scratch_folder).first->second.add(frame);
    ++frames_;
  }

  void wait_for_end() {
    using Kind = demux::Pipeline::Event::Kind;
    std::uint64_t activity = 0;
    Duration active_at = monotonic_now();
    while (true) {
      const demux::Pipeline::Event event = pipeline_.wait(100ms);
      if (event.kind == Kind::finished) return;
      if (event.encrypted) throw BadInput("it is encrypted");
      if (event.kind == Kind::error && !result_.error) {
        demuxer_.excuse(event);
        result_.error = event;
      }
      if (result_.error && (!result_.error->from_demuxer || demuxer_.report().tracks.empty())) return;
      conversion_.on_progress(
          std::min(1.0, static_cast<double>(bytes_read_) / static_cast<double>(file_.size())));

      // A demuxer that reads the file over and over is not making progress.
      const std::uint64_t now_activity = frames_ + std::min<std::uint64_t>(bytes_read_, 4 * file_.size());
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
  std::atomic<std::uint64_t> bytes_read_ = 0;
  FileView file_;
  FileLayout layout_ = read_layout(file_);
  std::atomic<std::uint64_t> frames_ = 0;
  Extraction result_;
  demux::Pipeline pipeline_;
  demux::Demuxer demuxer_;
  std::unique_ptr<demux::FilePads> pads_;
};

}  // namespace

Extraction extract(const Conversion& conversion, const demux::TrackOverrides& overrides) {
  return Extractor(conversion, overrides).run();
}

}  // namespace dmcast::server::prepare
