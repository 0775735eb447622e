#include "server/prepare/demux/mp4_formats.hpp"

#include <fmt/core.h>
#include <gst/video/video.h>

#include "common/base/error.hpp"
#include "server/prepare/mp4/init_segment.hpp"
#include "server/prepare/mp4/sample_cursor.hpp"

namespace dmcast::server::prepare::demux {
namespace {

using Mp4Kind = mp4::Track::Kind;

/// The bytes before the boxes in an entry for sound, and in QuickTime's version 1 of that.
constexpr std::uint64_t sound_fields = 28;
constexpr std::uint64_t quicktime_sound_fields = 44;

/// Formats that GStreamer 1.22 decodes, but does not recognise in MP4.
constexpr std::pair<std::string_view, const char*> overlooked_formats[] = {
    {"AVdh", "video/x-dnxhd"},
    {"m1v ", "video/mpeg,mpegversion=1,systemstream=false"},
};

/// Uncompressed sound as ISO/IEC 23003-5 stores it.
std::string iso_pcm_caps(FileView& file, const mp4::Track& track, const mp4::SampleEntry& entry) {
  mp4::Fields config(file, mp4::find(file, entry.box, "pcmC", sound_fields));
  const bool little_endian = (config.skip(4).take(1) & 1) != 0;
  return fmt::format("audio/x-raw,layout=interleaved,format={}{}{},rate={},channels={}",
                     entry.box.type == "fpcm" ? 'F' : 'S', config.take(1), little_endian ? "LE" : "BE",
                     track.timescale, mp4::Fields(file, entry.box).skip(16).take(2));
}

Owned<GstCaps> own_caps(FileView& file, const mp4::Track& track, const mp4::SampleEntry& entry,
                        bool readable) {
  const std::string& type = entry.box.type;
  if (track.kind == Mp4Kind::chapters) return unknown_format("data", "chapters");
  if (type == "ipcm" || type == "fpcm") {
    return Owned<GstCaps>(gst_caps_from_string(iso_pcm_caps(file, track, entry).c_str()));
  }
  for (const auto& [name, caps] : overlooked_formats) {
    if (name == type) return Owned<GstCaps>(gst_caps_from_string(caps));
  }
  if (track.kind == Mp4Kind::other) return unknown_format("data", type);
  const char* family = track.kind == Mp4Kind::video ? "video" : "audio";
  return readable ? unknown_format(family, type) : damaged_format(family);
}

/// qtdemux heeds this box for 24-bit sound only, and so gives noise for 32 and 64 bits.
void heed_byte_order(FileView& file, const mp4::SampleEntry& entry, GstCaps* caps) {
  std::string format = text_field(caps, "format");
  mp4::Fields little_endian(file, mp4::find(file, entry.box, "wave/enda", quicktime_sound_fields));
  if (!entry.pcm || !format.ends_with("BE") || little_endian.take(2) == 0) return;
  format.replace(format.size() - 2, 2, "LE");
  gst_caps_set_simple(caps, "format", G_TYPE_STRING, format.c_str(), nullptr);
}

/// qtdemux works the rate out from the samples, and has been shown none.
void set_frame_rate(GstCaps* caps, double rate) {
  int frames = 0;
  int seconds = 1;
  if (rate > 0)
    gst_video_guess_framerate(to_clock_time(from_seconds(1 / std::max(rate, 1e-3))), &frames, &seconds);
  gst_caps_set_simple(caps, "framerate", GST_TYPE_FRACTION, frames, seconds, nullptr);
}

}  // namespace

AnnouncedFormat identify_format(FileView& file, const mp4::Movie& movie, const mp4::Track& track,
                                const mp4::SampleEntry& entry) {
  AnnouncedFormat format;
  if (entry.box && track.kind != Mp4Kind::chapters)
    format = probe_header("qtdemux", mp4::init_segment(file, movie, track, entry));
  const bool known = format.caps && media_type(format.caps.get()).find("x-gst-fourcc") == std::string::npos;
  format.caps = known ? Owned<GstCaps>(gst_caps_copy(format.caps.get()))
                      : own_caps(file, track, entry, format.caps != nullptr);
  if (!format.caps) throw BadInput("its header is damaged");
  heed_byte_order(file, entry, format.caps.get());
  if (track.kind == Mp4Kind::video) {
    set_frame_rate(format.caps.get(), mp4::opening_frame_rate(file, movie, track));
    format.tags.reset(orientation_event(track.orientation));  // qtdemux does not know of mirroring
  }
  return format;
}

}  // namespace dmcast::server::prepare::demux
