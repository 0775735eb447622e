#include "server/prepare/demux/frame_reader.hpp"

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"

namespace dmcast::server::prepare::demux {
namespace {

/// Sound this close before an edit's start primes the decoder, so it is kept.
constexpr Duration priming = 70ms;

/// As ADTS numbers it. HE-AAC has it at its core.
constexpr unsigned low_complexity = 1;

bool is_hidden(const AVPacket& packet) {
  return (packet.flags & AV_PKT_FLAG_DISCARD) != 0;
}

}  // namespace

FrameReader::FrameReader(Options options, Output output)
    : options_(std::move(options)),
      output_(std::move(output)),
      scanner_(options_.codec),
      next_time_(options_.start) {}

void FrameReader::configure(protocol::ByteView record) {
  const ts::Codec codec = options_.codec;
  if (codec == ts::Codec::aac) raw_aac_ = ts::RawAac::parse(record);
  if (!ts::is_video(codec) || record.size() < 4) return;
  const bool has_start_codes = record[0] == 0 && record[1] == 0 && record[2] <= 1;
  if ((codec != ts::Codec::h264 && codec != ts::Codec::h265) || has_start_codes) {
    scanner_.scan(record);
  } else {
    length_prefixed_ = ts::LengthPrefixed::parse(codec, record);
    if (!length_prefixed_) throw BadInput("its video track's header is damaged");
    scanner_.scan(length_prefixed_->parameters);
  }
}

void FrameReader::take(const AVPacket& packet) {
  std::size_t size = 0;
  if (const std::uint8_t* record = av_packet_get_side_data(&packet, AV_PKT_DATA_NEW_EXTRADATA, &size))
    configure({record, size});
  if (packet.size == 0) return;
  const protocol::ByteView bytes = bytes_of(packet.data, packet.size);
  ts::is_video(options_.codec) ? take_picture(packet, bytes) : take_sound(packet, bytes);
}

void FrameReader::finish() {
  if (held_) output_(std::move(*held_));
  held_.reset();
}

void FrameReader::take_picture(const AVPacket& packet, protocol::ByteView bytes) {
  // No unit is one byte long, so what begins like a start code is one, whatever the record says.
  const bool prefixed = length_prefixed_ && !as_text(bytes).starts_with(as_text(ts::start_code));
  ts::ByteString data =
      prefixed ? length_prefixed_->to_start_codes(bytes) : ts::ByteString(bytes.begin(), bytes.end());
  std::optional<ts::Picture> picture = scanner_.scan(data);
  if (!picture) return;
  if (picture->intra && prefixed && (packet.flags & AV_PKT_FLAG_KEY) != 0) picture->keyframe = true;
  if (picture->keyframe && scanner_.parameters().empty()) picture->keyframe = false;

  const bool timed = packet.pts != AV_NOPTS_VALUE;
  if (held_ && !timed) {
    ts::append(held_->data, data);
    return finish();
  }
  finish();

  const Duration pts = picture_time(packet, *picture);
  if (!started_ && !picture->keyframe) return;
  if (options_.web && !picture->idr) {
    if (!started_) throw MustTranscode{"it does not begin with an IDR frame"};
    picture->keyframe = false;
  }
  started_ = true;
  hidden_since_keyframe_ = is_hidden(packet) || (hidden_since_keyframe_ && !picture->keyframe);
  if (is_hidden(packet)) return;
  if (hidden_since_keyframe_) throw MustTranscode{"its edit list cuts between keyframes"};

  scanner_.complete(*picture, data);
  if (picture->keyframe && options_.tag_writer && !options_.tag_writer->rewrite(data))
    throw MustTranscode{"only its container gives its shape or colours"};
  const Duration length = packet.duration > 0 ? Duration(packet.duration) : options_.frame_length;
  held_ = ts::Frame{
      .pts = pts, .dts = pts, .length = length, .keyframe = picture->keyframe, .data = std::move(data)};
  const bool may_be_field = options_.interlaced && !prefixed && options_.codec == ts::Codec::h264;
  if (!may_be_field || !timed) finish();
}

Duration FrameReader::picture_time(const AVPacket& packet, const ts::Picture& picture) {
  std::optional<Duration> pts = time_of(packet.pts);
  const std::optional<Duration> dts = time_of(packet.dts);
  if (picture.display_index) {
    if (!pts && !started_ && dts) pts = *dts + options_.frame_length;
    return display_clock_.time_of(*picture.display_index, pts, options_.frame_length);
  }
  reordered_ |= started_ && picture.bidirectional;
  times_guessed_ |= started_ && !pts;
  if (reordered_ && times_guessed_) throw MustTranscode{"the file does not say when its B-frames are shown"};
  const Duration time = pts.value_or(dts.value_or(next_time_));
  next_time_ = time + options_.frame_length;
  return time;
}

void FrameReader::take_sound(const AVPacket& packet, protocol::ByteView bytes) {
  ts::Frame frame{.length = Duration(packet.duration), .keyframe = true};
  if (options_.codec == ts::Codec::aac) {
    const std::optional<ts::RawAac> header = ts::RawAac::of_adts(bytes);
    // A TS that begins within a frame has no header at first.
    if (!header && !raw_aac_ && !started_ && packet.pts == AV_NOPTS_VALUE) return;
    const ts::RawAac aac = header.value_or(raw_aac_.value_or(ts::RawAac{}));
    if (aac.channel_layout == 0 && (header || !started_))
      throw MustTranscode{"a transport stream cannot carry this kind of AAC"};
    if (aac.channel_layout == 0) return;
    if (options_.web && (aac.profile != low_complexity || aac.channel_layout > 2))
      throw MustTranscode{"not every phone plays this kind of AAC"};
    frame.data = header ? ts::ByteString(bytes.begin(), bytes.end()) : aac.to_adts(bytes);
    frame.length = aac.frame_length();
  } else if (options_.codec == ts::Codec::opus) {
    if (as_text(bytes).starts_with("OpusHead") || as_text(bytes).starts_with("OpusTags")) return;
    frame.data = ts::frame_opus(bytes);
    frame.length = ts::opus_length(bytes);
  } else {
    if (options_.codec == ts::Codec::ac3 && ts::is_enhanced_ac3(bytes)) throw MustTranscode{"it is E-AC-3"};
    frame.data.assign(bytes.begin(), bytes.end());
  }
  frame.pts = frame.dts = time_of(packet.pts).value_or(next_time_);
  next_time_ = frame.pts + frame.length;
  if (is_hidden(packet) && (started_ || next_time_ + priming < options_.start)) return;
  started_ |= !is_hidden(packet);
  output_(std::move(frame));
}

}  // namespace dmcast::server::prepare::demux
