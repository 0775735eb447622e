#include "server/prepare/demux/input.hpp"

#include <algorithm>
#include <array>

#include "common/base/error.hpp"

namespace dmcast::server::prepare::demux {
namespace {

constexpr std::array<std::string_view, 6> playlist_formats{"hls", "dash", "concat", "sdp", "imf", "vobsub"};
/// These draw a picture of any text or bytes whose name fits.
constexpr std::array<std::string_view, 5> text_formats{"tty", "bin", "xbin", "adf", "idf"};

/// What is read to learn the tracks comes out late, so a live source gets little time for it.
Dictionary::Values with_live_probing(Dictionary::Values options) {
  options.insert({{"analyzeduration", "700000"}, {"fpsprobesize", "0"}});
  return options;
}

}  // namespace

Input::Input(const std::filesystem::path& file, OnWait on_wait, std::uint64_t from, std::uint64_t to)
    : callbacks_(on_wait) {
  const Dictionary::Values range{{"start", std::to_string(from)}, {"end", std::to_string(to)}};
  bytes_.emplace((from > 0 || to > 0 ? "subfile:file:" : "file:") + file.string(), range, std::move(on_wait));
  open_bytes(file.filename(),
             {{"scan_all_pmts", "1"}, {"skip_estimate_duration_from_pts", "1"}, {"probesize", "20000000"}});
}

Input::Input(NextBytes next) : callbacks_({}) {
  bytes_.emplace(std::move(next));
  // A transport stream without tables is searched for them as far as the probe size goes.
  open_bytes("", with_live_probing({{"probesize", "200000"}}));
}

Input::Input(const std::string& url, const Dictionary::Values& options, OnWait on_wait)
    : callbacks_(std::move(on_wait)) {
  if (const int result = open(url, nullptr, with_live_probing(options)); result < 0) throw_open_error(result);
}

void Input::open_bytes(const std::string& name, Dictionary::Values options) {
  const AVInputFormat* demuxer = nullptr;
  const int score = av_probe_input_buffer2(bytes_->get(), &demuxer, name.c_str(), nullptr, 0, 0);
  rethrow();
  const auto is_among = [&](const auto& names) { return std::ranges::count(names, demuxer->name) > 0; };
  if (score >= 0 && is_among(playlist_formats)) throw BadInput("it is a playlist, not a video");
  options["protocol_whitelist"] = "none";
  const int result = score < 0 || is_among(text_formats) ? AVERROR_INVALIDDATA : open("", demuxer, options);
  if (result >= 0) return;
  if (score <= AVPROBE_SCORE_EXTENSION) throw BadInput("it is not a video, or its format is unknown");
  throw BadInput("it is damaged or cut short, and nothing in it plays: {}", error_text(result));
}

int Input::open(const std::string& url, const AVInputFormat* demuxer, const Dictionary::Values& options) {
  AVFormatContext* format = avformat_alloc_context();
  format->interrupt_callback = callbacks_.interrupt();
  format->opaque = &complaints_;
  format->pb = bytes_ ? bytes_->get() : nullptr;
  const int result = avformat_open_input(&format, url.c_str(), demuxer, Dictionary(options).get());
  format_.reset(format);
  rethrow();
  if (result < 0) return result;

  complaints_.at_end = complaints_.before_end = false;  // a header has much that does not matter
  for (const AVStream* stream : streams()) {
    stated_.push_back(tags_of(*stream->codecpar));
    set_colours(*stream->codecpar, PictureTags{});
  }
  avformat_find_stream_info(format, nullptr);  // a track that it cannot make out harms no other
  rethrow();
  return 0;
}

PictureTags Input::stated_tags(const AVStream& stream) const {
  const auto index = static_cast<std::size_t>(stream.index);
  PictureTags tags = index < stated_.size() ? stated_[index] : PictureTags{};
  const AVRational stated = stream.sample_aspect_ratio;
  tags.pixel_aspect = stated.num > 0 && !is_same_aspect(stated, stream.codecpar->sample_aspect_ratio)
                          ? stated
                          : AVRational{0, 1};
  return tags;
}

bool Input::read(AVPacket& packet) {
  int result = AVERROR(EAGAIN);
  while (result == AVERROR(EAGAIN)) {
    av_packet_unref(&packet);
    result = av_read_frame(format_.get(), &packet);
    rethrow();
  }
  if (result < 0 && result != AVERROR_EOF) error_ = error_text(result);
  return result >= 0;
}

void Input::require_readable() const {
  const int error = bytes_ ? bytes_->get()->error : 0;
  if (error < 0 && error > -4096 && error != AVERROR(EINVAL))
    throw Failure("it cannot be read: {}", error_text(error));
}

void Input::rethrow() const {
  callbacks_.rethrow();
  if (bytes_) bytes_->rethrow();
}

}  // namespace dmcast::server::prepare::demux
