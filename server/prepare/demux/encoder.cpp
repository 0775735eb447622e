#include "server/prepare/demux/encoder.hpp"

#include <utility>

#include "common/base/error.hpp"

namespace dmcast::server::prepare::demux {

AVCodecContext& Encoder::create(const char* name) {
  const AVCodec* codec = avcodec_find_encoder_by_name(name);
  if (codec == nullptr)
    throw Failure("it has to be transcoded, and FFmpeg's libraries were built without {}", name);
  codec_.reset(avcodec_alloc_context3(codec));
  return *codec_;
}

void Encoder::start(const Dictionary::Values& options) {
  check(avcodec_open2(codec_.get(), nullptr, Dictionary(options).get()), "start the encoder");
  output_.configure(bytes_of(codec_->extradata, codec_->extradata_size));
}

void Encoder::encode(const AVFrame* frame) {
  check(avcodec_send_frame(codec_.get(), frame), "encode");
  const Owned<AVPacket> packet(av_packet_alloc());
  while (avcodec_receive_packet(codec_.get(), packet.get()) >= 0) {
    av_packet_rescale_ts(packet.get(), codec_->time_base, microseconds);
    output_.take(*packet);
  }
}

void Decoder::take(const AVCodecParameters& parameters, const AVPacket& packet) {
  if (std::exchange(id_, parameters.codec_id) != parameters.codec_id) {
    decode(nullptr);
    codec_.reset(avcodec_alloc_context3(avcodec_find_decoder(id_)));
    check(avcodec_parameters_to_context(codec_.get(), &parameters), "start the decoder");
    codec_->pkt_timebase = microseconds;
    codec_->thread_count = 0;
    if (live_) codec_->thread_type = FF_THREAD_SLICE;  // a thread for each frame holds frames back
    if (avcodec_open2(codec_.get(), nullptr, nullptr) < 0) codec_.reset();
  }
  if (packet.size > 0) decode(&packet);
}

void Decoder::finish() {
  decode(nullptr);
  encoder_->finish();
}

void Decoder::decode(const AVPacket* packet) {
  if (!codec_) return;
  if (avcodec_send_packet(codec_.get(), packet) < 0) refused_ = decoded_any_;
  // An error may stand for one frame of several, but a decoder could also give it for ever.
  for (int errors = 0; errors < 100;) {
    const int result = avcodec_receive_frame(codec_.get(), frame_.get());
    if (result == AVERROR(EAGAIN) || result == AVERROR_EOF) return;
    if (result < 0) {
      refused_ = decoded_any_;
      ++errors;
      continue;
    }
    decoded_any_ = true;
    met_damage_ |= refused_ && packet != nullptr;
    frame_->pts = frame_->best_effort_timestamp;
    encoder_->take(*frame_);
  }
}

}  // namespace dmcast::server::prepare::demux
