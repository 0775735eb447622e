#include "relay/live/timeline.hpp"

#include <algorithm>

#include "common/ts/track_filter.hpp"

namespace dmcast::relay::live {
namespace {

/// A source that sends nothing for this long has dropped out.
constexpr Duration least_silence = 2500ms;

}  // namespace

void Timeline::add(const protocol::Packet& packet) {
  const bool restarted = packet.number >= std::exchange(last_number_, packet.number) + protocol::renumbering;
  if (open_since_ && (restarted || packet.due > last_due_ + least_silence)) close(last_due_ + 1us);
  last_due_ = packet.due;
  if (packet.random_access && (!open_since_ || packet.due >= *open_since_ + shortest_)) {
    if (open_since_) close(packet.due);
    open_since_ = packet.due;
    open_bytes_ = 0;
    read_tracks(packet.payload);
  }
  open_bytes_ += packet.payload.size();
}

void Timeline::close(Duration end) {
  const Duration begin = *std::exchange(open_since_, std::nullopt);
  if (end - begin < 200ms) return;
  // From the clock, so that numbers rise across a restart: stretches last more than a second on average.
  if (!first_number_) first_number_ = begin / 1s;
  if (!stretches_.empty() && stretches_.back().end != begin) ++silences_;
  stretches_.push_back({begin, end, silences_});
  const BitRate rate{static_cast<std::int64_t>(8 * static_cast<double>(open_bytes_) /
                                               to_seconds(std::max(end - begin, shortest_)))};
  tracks_.peak_rate = std::max(tracks_.peak_rate, rate);
}

void Timeline::read_tracks(protocol::ByteView payload) {
  constexpr std::uint8_t language_descriptor = 0x0a;
  ts::ProgramFinder finder;
  for (; payload.size() >= ts::ts_packet_size; payload = payload.subspan(ts::ts_packet_size))
    finder.add(ts::parse_ts_packet(payload.first(ts::ts_packet_size)));
  if (!finder.map()) return;
  tracks_.has_picture = false;
  tracks_.sounds.clear();
  for (const ts::ProgramMap::Stream& stream : finder.map()->streams) {
    tracks_.has_picture = tracks_.has_picture || ts::video_codec_of(stream.type);
    if (!ts::is_sound(stream)) continue;
    protocol::SoundTrack& sound = tracks_.sounds.emplace_back(protocol::SoundTrack{stream.pid});
    const auto descriptor = stream.descriptors.find(language_descriptor);
    if (descriptor == stream.descriptors.end() || descriptor->second.size() < 4) continue;
    const std::string code(descriptor->second.begin(), descriptor->second.begin() + 3);
    if (code != "und" && code.find_first_not_of("abcdefghijklmnopqrstuvwxyz") == std::string::npos)
      sound.language = code;
    sound.describes_picture = descriptor->second[3] == static_cast<int>(ts::AudioType::described);
  }
}

void Timeline::drop_before(Duration position) {
  for (; !stretches_.empty() && stretches_.front().begin < position; ++*first_number_) stretches_.pop_front();
}

protocol::LiveListing Timeline::listing(Duration from) const {
  protocol::LiveListing listing = tracks_;
  const auto first = std::ranges::lower_bound(stretches_, from, {}, &Stretch::begin);
  if (first == stretches_.end()) return listing;
  listing.oldest = stretches_.front().begin;
  listing.first_number = *first_number_ + static_cast<std::uint64_t>(first - stretches_.begin());
  listing.silences_before = first->silences_before;
  listing.begin = first->begin;
  for (auto stretch = first; stretch != stretches_.end(); ++stretch) {
    if (stretch != first && stretch[-1].end != stretch->begin)
      listing.lengths.push_back(stretch[-1].end - stretch->begin);
    listing.lengths.push_back(stretch->end - stretch->begin);
  }
  return listing;
}

}  // namespace dmcast::relay::live
