#include "tests/simulation/world/hls_player.hpp"

#include <fmt/core.h>

#include "common/base/text.hpp"
#include "common/protocol/datagram.hpp"
#include "common/ts/ts_packet.hpp"
#include "tests/simulation/world/clip.hpp"

namespace dmcast::test {
namespace {

constexpr Duration player_tick = 50ms;

ClusterTime virtual_now() {
  return Simulator::get().now();
}

}  // namespace

HlsPlayer::HlsPlayer(io::Loop& loop, const Endpoint& node, std::string target, const Options& options)
    : loop_(loop),
      node_(node),
      target_(std::move(target)),
      options_(options),
      timer_(loop, [this] { tick(); }),
      asked_at_(virtual_now()) {
  timer_.every(player_tick);
}

void HlsPlayer::seek(Duration position) {
  auto segment = segments_.begin();
  for (; position >= segment->second; ++segment) position -= segment->second;
  next_segment_ = segment->first;
  next_packet_.reset();
  startup.reset();
  buffered = {};
  asked_at_ = virtual_now();
  if (std::exchange(on_answer_, {})) socket_.reset();
}

void HlsPlayer::vanish() {
  timer_.cancel();
  socket_.reset();
}

void HlsPlayer::tick() {
  const bool has_all = is_whole_ && !segments_.contains(*next_segment_);
  if (startup && !paused_ && !finished) {
    const Duration step = std::min(buffered, player_tick);
    buffered -= step;
    played += step;
    finished = has_all && buffered == 0s;
    if (!has_all) stalled += player_tick - step;
  }
  if (on_answer_ || refusal || virtual_now() < retry_at_) return;
  if (playlist_path.empty()) {
    get(target_, [this](const HttpAnswer& answer) {
      if (answer.status != 200) return void(refusal = answer);
      playlist_path = "/" + std::string(split(trim(answer.body), '\n').back());
    });
  } else if (!is_whole_ && virtual_now() >= reload_at_) {
    get(playlist_path, std::bind_front(&HlsPlayer::take_playlist, this));
  } else if (next_segment_ && segments_.contains(*next_segment_) && buffered < options_.asks_ahead) {
    get(fmt::format("{}{}.ts", playlist_path.substr(0, playlist_path.rfind('/') + 1), *next_segment_),
        std::bind_front(&HlsPlayer::take_segment, this));
  }
}

void HlsPlayer::get(const std::string& path, std::function<void(const HttpAnswer&)> on_answer) {
  if (!socket_) {
    ++connections;
    socket_.emplace(loop_, to_string(node_.ip), node_.port, std::nullopt,
                    io::TcpSocket::Handlers{std::bind_front(&HlsPlayer::receive, this),
                                            [this](io::TcpSocket::Stage, const std::string&) {
                                              if (std::exchange(on_answer_, {})) {
                                                ++errors;
                                                retry_at_ = virtual_now() + 1s;
                                              }
                                              socket_.reset();
                                            }});
  }
  on_answer_ = std::move(on_answer);
  unread_.clear();
  answer_.reset();
  socket_->send(fmt::format("GET {} HTTP/1.1\r\nHost: node\r\n\r\n", path));
}

void HlsPlayer::receive(std::string_view data) {
  if (answer_) longest_silence = std::max(longest_silence, virtual_now() - heard_at_);
  heard_at_ = virtual_now();
  unread_ += data;
  if (!answer_) {
    if (!(answer_ = HttpAnswer::parse(unread_))) return;
    unread_ = std::exchange(answer_->body, {});
  }
  if (const auto length = parse_number<std::size_t>(answer_->header("Content-Length"))) {
    if (unread_.size() < *length) return;
    answer_->body = unread_;
  } else {
    for (std::size_t size = 1; size > 0;) {
      const std::size_t line = unread_.find("\r\n");
      if (line == std::string::npos || unread_.size() < line + 4 + (size = std::stoul(unread_, nullptr, 16)))
        return;
      answer_->body += unread_.substr(line + 2, size);
      unread_.erase(0, line + 4 + size);
    }
  }
  if (answer_->status != 200) {
    ++errors;
    retry_at_ = virtual_now() + 1s;
  }
  std::exchange(on_answer_, {})(*answer_);
}

void HlsPlayer::take_playlist(const HttpAnswer& answer) {
  if (answer.status != 200) return;
  playlist = answer.body;
  segments_.clear();
  Duration length{};
  Duration target{};
  for (const std::string_view line : split(playlist, '\n')) {
    const auto [tag, value] = split_once(line, ':');
    if (tag == "#EXTINF") length = from_seconds(std::stod(std::string(value)));
    if (tag == "#EXT-X-TARGETDURATION") target = from_seconds(std::stod(std::string(value)));
    if (line.ends_with(".ts")) segments_[std::stoull(std::string(line))] = length;
  }
  is_whole_ = playlist.find("#EXT-X-ENDLIST") != std::string::npos;
  reload_at_ = virtual_now() + target;
  if (next_segment_) return void(next_segment_ = std::max(*next_segment_, segments_.begin()->first));
  auto first = is_whole_ ? segments_.begin() : segments_.end();
  for (Duration behind{}; first != segments_.begin() && behind < 3 * target;) behind += (--first)->second;
  next_segment_ = first->first;
}

void HlsPlayer::take_segment(const HttpAnswer& answer) {
  if (answer.status != 200) return;
  for (protocol::ByteView rest = as_bytes(answer.body); !rest.empty();
       rest = rest.subspan(ts::ts_packet_size)) {
    const protocol::ByteView payload = rest.first(ts::ts_packet_size);
    if (std::ranges::equal(payload, ts::null_packet())) continue;
    const auto is = [&](protocol::PacketNumber number) {
      return std::ranges::equal(payload, payload_of(number, options_.variant));
    };
    if (!next_packet_ || !is(*next_packet_)) {
      breaks += next_packet_ ? 1U : 0U;
      for (next_packet_ = 0; *next_packet_ < payload_period && !is(*next_packet_);) ++*next_packet_;
    }
    ++*next_packet_;
    ++packets;
  }
  buffered += segments_.at((*next_segment_)++);
  if (!startup) startup = virtual_now() - asked_at_;
}

}  // namespace dmcast::test
