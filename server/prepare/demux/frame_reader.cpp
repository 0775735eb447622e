#include "server/prepare/demux/frame_reader.hpp"

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "server/prepare/demux/track_override.hpp"

namespace dmcast::server::prepare::demux {
namespace {

/// Sound this close before an edit's start primes the decoder, so it is kept.
constexpr Duration priming = 70ms;
/// Edit lists are often written in milliseconds.
constexpr Duration edit_rounding = 1ms;

}  // namespace

FrameReader::FrameReader(ts::Codec codec, bool transcoded, Output output)
    : codec_(codec), transcoded_(transcoded), output_(std::move(output)), scanner_(codec) {
  gst_segment_init(&segment_, GST_FORMAT_TIME);
}

void FrameReader::take(GstEvent* event) {
  if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event, &caps);
    take_caps(caps);
  } else if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT) {
    gst_event_copy_segment(event, &segment_);
    if (segment_.format != GST_FORMAT_TIME) gst_segment_init(&segment_, GST_FORMAT_TIME);
  } else if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) {
    release_held();
  }
}

void FrameReader::take_caps(const GstCaps* caps) {
  const ts::ByteString config = codec_data(caps);
  if (codec_ == ts::Codec::aac && text_field(caps, "stream-format") != "adts") {
    raw_aac_ = ts::RawAac::parse(config);
    if (!raw_aac_) throw MustTranscode{"a transport stream cannot carry this kind of AAC"};
  }
  if (!ts::is_video(codec_)) return;

  const double rate = frame_rate(caps);
  frame_length_ = from_seconds(1 / (rate > 0 ? rate : 25));
  const std::string interlacing = text_field(caps, "interlace-mode");
  interlaced_ = !interlacing.empty() && interlacing != "progressive";
  const bool has_start_codes = config.size() > 2 && config[0] == 0 && config[1] == 0;
  if ((codec_ != ts::Codec::h264 && codec_ != ts::Codec::h265) || has_start_codes) {
    scanner_.scan(config);
  } else if (text_field(caps, "stream-format") != "byte-stream") {
    length_prefixed_ = ts::LengthPrefixed::parse(codec_, config);
    if (!length_prefixed_) throw BadInput("its video track's header is damaged");
    scanner_.scan(length_prefixed_->parameters);
  }
}

void FrameReader::take(GstBuffer* buffer) {
  const MappedBuffer mapped(buffer);
  if (mapped.bytes().empty()) return;
  if (ts::is_video(codec_)) {
    take_picture(buffer, mapped.bytes());
  } else {
    take_sound(buffer, mapped.bytes());
  }
}

void FrameReader::take_picture(GstBuffer* buffer, protocol::ByteView bytes) {
  ts::ByteString data =
      length_prefixed_ ? length_prefixed_->to_start_codes(bytes) : ts::ByteString(bytes.begin(), bytes.end());
  std::optional<ts::Picture> picture = scanner_.scan(data);
  if (!picture) return;
  if (picture->intra && length_prefixed_ && !GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT)) {
    picture->keyframe = true;
  }
  if (picture->keyframe && scanner_.parameters().empty()) picture->keyframe = false;

  const bool may_be_field = interlaced_ && !length_prefixed_ && codec_ == ts::Codec::h264;
  if (held_ && !GST_BUFFER_PTS_IS_VALID(buffer)) {
    ts::append(held_->data, data);
    return release_held();
  }
  release_held();

  const Duration pts = picture_time(buffer, *picture);
  if (!started_ && !picture->keyframe) return;
  const Duration length = to_duration(GST_BUFFER_DURATION(buffer)).value_or(frame_length_);
  if (picture->keyframe) hidden_since_keyframe_ = false;
  if (!transcoded_ && !is_shown(buffer, pts, length)) {
    hidden_since_keyframe_ = true;
    started_ = true;
    return;
  }
  if (hidden_since_keyframe_) throw MustTranscode{"its edit list cuts between keyframes"};

  started_ = true;
  scanner_.complete(*picture, data);
  held_ = ts::Frame{
      .pts = pts, .dts = pts, .length = length, .keyframe = picture->keyframe, .data = std::move(data)};
  if (!may_be_field || !GST_BUFFER_PTS_IS_VALID(buffer)) release_held();
}

Duration FrameReader::picture_time(GstBuffer* buffer, const ts::Picture& picture) {
  std::optional<Duration> pts = running_time(GST_BUFFER_PTS(buffer));
  if (picture.display_index) return display_clock_.time_of(*picture.display_index, pts, frame_length_);
  reordered_ |= started_ && picture.bidirectional;
  times_guessed_ |= started_ && !pts;
  if (reordered_ && times_guessed_ && !transcoded_) {
    throw MustTranscode{unknown_picture_order};
  }
  if (!pts) pts = running_time(GST_BUFFER_DTS(buffer)).value_or(next_time_);
  next_time_ = *pts + frame_length_;
  return *pts;
}

void FrameReader::take_sound(GstBuffer* buffer, protocol::ByteView bytes) {
  ts::Frame frame{.length = to_duration(GST_BUFFER_DURATION(buffer)).value_or(0s), .keyframe = true};
  if (raw_aac_) {
    frame.data = raw_aac_->to_adts(bytes);
    frame.length = raw_aac_->frame_length();
  } else if (codec_ == ts::Codec::opus) {
    if (as_text(bytes).starts_with("OpusHead") || as_text(bytes).starts_with("OpusTags")) return;
    frame.data = ts::frame_opus(bytes);
    frame.length = ts::opus_length(bytes);
  } else {
    if (codec_ == ts::Codec::ac3 && ts::is_enhanced_ac3(bytes)) throw MustTranscode{"it is E-AC-3"};
    frame.data.assign(bytes.begin(), bytes.end());
  }
  frame.pts = running_time(GST_BUFFER_PTS(buffer)).value_or(next_time_);
  next_time_ = frame.pts + frame.length;
  if (transcoded_) {
    frame.pts -= frame.length;  // the encoder's output lags by one frame
  } else if (!is_shown(buffer, frame.pts + (started_ ? 0s : priming), frame.length)) {
    return;
  }
  started_ |= frame.pts >= running_time(segment_.start);
  frame.dts = frame.pts;
  output_(std::move(frame));
}

bool FrameReader::is_shown(GstBuffer* buffer, Duration pts, Duration length) {
  if (!GST_BUFFER_PTS_IS_VALID(buffer)) return true;
  const Duration start = running_time(segment_.start).value_or(-forever);
  const Duration stop = running_time(segment_.stop).value_or(forever);
  return (pts >= start || pts + length > start + edit_rounding) && pts < stop;
}

std::optional<Duration> FrameReader::running_time(GstClockTime time) const {
  if (!GST_CLOCK_TIME_IS_VALID(time)) return std::nullopt;
  guint64 magnitude = 0;
  const int sign = gst_segment_to_running_time_full(&segment_, GST_FORMAT_TIME, time, &magnitude);
  return sign * to_duration(magnitude).value_or(0s);
}

void FrameReader::release_held() {
  if (held_) output_(std::move(*held_));
  held_.reset();
}

}  // namespace dmcast::server::prepare::demux
