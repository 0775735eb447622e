#include "server/live/segment_stream.hpp"

#include <boost/endian/conversion.hpp>
#include <utility>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/ts/ts_packet.hpp"

namespace dmcast::server::live {
namespace {

/// RFC 8216, section 6.3.3.
constexpr std::uint64_t segments_behind_live = 3;
constexpr std::size_t segments_ahead = 2;
constexpr Duration least_reload_interval = 250ms;
/// Connecting again would repeat the last segments, so a fault is given this long to pass.
constexpr Duration longest_fault = 20s;

/// Takes the ID3 tags off the front of packed audio, and returns the time that they give it (section 3.4).
Duration take_id3_tags(ts::ByteString& bytes) {
  constexpr std::size_t header_size = 10;
  constexpr std::string_view owner = "com.apple.streaming.transportStreamTimestamp";
  ts::Ticks time{};
  while (bytes.size() > header_size && as_text(bytes).starts_with("ID3")) {
    std::size_t size = 0;
    for (std::size_t at = 6; at < header_size; ++at) size = size << 7 | (bytes[at] & 0x7fU);
    const std::string_view tag = as_text(bytes).substr(0, header_size + size);
    if (const std::size_t at = tag.find(owner);
        at != std::string_view::npos && at + owner.size() + 9 <= tag.size())
      time = ts::Ticks(boost::endian::load_big_s64(&bytes[at + owner.size() + 1])) % ts::clock_cycle;
    bytes.erase(bytes.begin(), bytes.begin() + std::ssize(tag));
  }
  return std::chrono::round<Duration>(time);
}

}  // namespace

SegmentStream::SegmentStream(HttpClient client, std::string url, prepare::demux::OnWait on_wait)
    : on_wait_(std::move(on_wait)),
      client_(std::move(client)),
      url_(std::move(url)),
      thread_([this](const std::stop_token& stop) { follow(stop); }) {}

SegmentStream::Piece* SegmentStream::await_piece() {
  for (;; on_wait_()) {
    std::unique_lock lock(mutex_);
    if (!changed_.wait_for(lock, 20ms, [&] { return !pieces_.empty() || ended_; })) continue;
    if (!pieces_.empty()) return &pieces_.front();
    if (!error_.empty()) throw Failure("{}", error_);
    return nullptr;
  }
}

std::optional<SegmentStream::Period> SegmentStream::begin_period() {
  while (!next().empty()) continue;  // what a demuxer left unread
  Piece* piece = await_piece();
  return piece != nullptr ? std::exchange(piece->begins, std::nullopt) : std::nullopt;
}

protocol::ByteView SegmentStream::next() {
  Piece* piece = await_piece();
  if (piece == nullptr || piece->begins) return {};
  current_ = std::move(piece->bytes);
  const std::scoped_lock lock(mutex_);
  pieces_.pop_front();
  changed_.notify_all();
  return current_;
}

std::string SegmentStream::error() {
  const std::scoped_lock lock(mutex_);
  return error_;
}

void SegmentStream::follow(const std::stop_token& stop) {
  const auto on_wait = [&] {
    if (stop.stop_requested()) throw Failure("it was stopped");
  };
  Duration last_success = -forever;
  while (!stop.stop_requested()) {
    const Duration began = monotonic_now();
    Duration interval = least_reload_interval;
    std::string error;
    bool ended = false;
    try {
      const HttpClient::Fetched fetched = client_.fetch({url_}, on_wait);
      const MediaPlaylist playlist = parse_media_playlist(as_text(fetched.bytes), fetched.url);
      if (!next_number_) last_success = began;
      interval = std::max(interval, playlist.longest_segment / 2);
      find_place(playlist);
      for (std::uint64_t number = next_number_.value_or(0); number < playlist.end_number();
           next_number_ = ++number) {
        fetch(playlist.segments[number - playlist.first_number], on_wait, stop);
        last_success = monotonic_now();
      }
      last_success = monotonic_now();
      ended = playlist.ended;
    } catch (const std::exception& failure) {
      error = failure.what();
      ended = monotonic_now() - last_success > longest_fault;
    }
    std::unique_lock lock(mutex_);
    ended_ = ended;
    error_ = error;
    changed_.notify_all();
    if (ended) return;
    changed_.wait_for(lock, stop, began + interval - monotonic_now(), [] { return false; });
  }
}

void SegmentStream::find_place(const MediaPlaylist& playlist) {
  const std::uint64_t end = playlist.end_number();
  // A cache may give an older copy once. A writer that has started again goes on below the old numbers.
  const bool changed = std::exchange(last_end_, end) != end;
  changes_behind_ = next_number_ > end ? changes_behind_ + (changed ? 1 : 0) : 0;
  if (next_number_ >= playlist.first_number && changes_behind_ < 2) return;
  next_number_ = playlist.ended
                     ? playlist.first_number
                     : end - std::min<std::uint64_t>(playlist.segments.size(), segments_behind_live);
  continues_ = false;
}

void SegmentStream::fetch(const Segment& segment, const prepare::demux::OnWait& on_wait,
                          const std::stop_token& stop) {
  Piece piece{client_.fetch(segment.media, on_wait).bytes};
  const Duration time = take_id3_tags(piece.bytes);
  if (piece.bytes.empty()) return;
  if (!continues_ || segment.discontinuity || segment.header != header_) {
    const ts::ByteString header =
        segment.header ? client_.fetch(*segment.header, on_wait).bytes : ts::ByteString();
    piece.bytes.insert(piece.bytes.begin(), header.begin(), header.end());
    piece.begins = Period{ts::begins_like_ts(piece.bytes), time};
  }
  continues_ = true;
  header_ = segment.header;
  std::unique_lock lock(mutex_);
  changed_.wait(lock, stop, [&] { return pieces_.size() < segments_ahead; });
  pieces_.push_back(std::move(piece));
  changed_.notify_all();
}

}  // namespace dmcast::server::live
