#include "relay/viewers/rtsp/rtsp_session.hpp"

#include <algorithm>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "common/protocol/big_endian.hpp"
#include "common/protocol/rtcp.hpp"

namespace dmcast::relay::viewers::rtsp {
namespace {

constexpr Duration report_interval = 5s;
/// RTCP has its own socket at the player, so a BYE sent at once could overtake the last packets.
constexpr Duration goodbye_delay = 300ms;
constexpr std::size_t frame_header_size = 4;
/// A player that asks without reading the replies is cut off here.
constexpr std::size_t largest_backlog = 65536;

void write_frame_header(std::uint8_t* at, std::uint16_t channel, std::size_t size) {
  at[0] = '$';
  at[1] = static_cast<std::uint8_t>(channel);
  protocol::store(at + 2, static_cast<std::uint16_t>(size));
}

}  // namespace

RtspSession::RtspSession(const Services& services, SessionList& list, io::RateLimit& rate, Descriptor socket,
                         std::optional<access::Refusal> refusal)
    : services_(services),
      list_(list),
      rate_(rate),
      refusal_(refusal ? std::make_unique<access::Refusal>(*refusal) : nullptr),
      connection_(services.loop, std::move(socket), std::nullopt,
                  {[this](std::string_view data) { receive(data); },
                   [this](io::TcpSocket::Stage, const std::string&) { list_.end(*this); }}),
      dialogue_(*this, random_hex(8), now()),
      timer_(services.loop, [this] { attend(); }),
      datagrams_(services.ports.rtp(), {}, protocol::Framing::rtp, 0),
      hanging_up_(refusal.has_value()) {
  timer_.after(hanging_up_ ? 1s : report_interval);
}

void RtspSession::receive(std::string_view data) {
  try {
    dialogue_.receive(data, now());
    if (refusal_ || connection_.backlog() > largest_backlog) hang_up();
  } catch (const BadInput&) {
    hang_up();
  }
}

void RtspSession::hang_up() {
  playback_.reset();
  connection_.finish();
  hanging_up_ = true;
  timer_.after(1s);
}

void RtspSession::attend() {
  // A player that has paused may say nothing at all. If its machine goes, TCP notices.
  const bool paused = dialogue_.paused() || (playback_ && playback_->paused()) || !is_reading();
  if (!paused) playing_at_ = now();
  const bool takes_media = playback_ && transport_.interleaved;
  if (paused ? now() < playing_at_ + longest_pause : takes_media) dialogue_.heard(now());
  if (hanging_up_ || dialogue_.timed_out(now())) return list_.end(*this);
  if (ending_) {
    send_report(true);
    dialogue_.stream_ended();
    playback_.reset();
    ending_.reset();
  } else if (playback_ && last_due_) {
    send_report(false);
  }
  timer_.after(report_interval);
}

std::optional<access::Refusal> RtspSession::allow_request() {
  if (refusal_) return *refusal_;
  if (rate_.allows(connection_.peer().ip, monotonic_now())) return std::nullopt;
  ++services_.access.refused.limit;
  return access::Refusal{
      access::Refusal::Kind::unavailable,
      fmt::format("an address may make {} requests a second", services_.access.rules().requests_per_second),
      1s};
}

std::variant<RtspDialogue::Offer, access::Refusal> RtspSession::look_up(const Url& url) {
  const auto play_request = services_.access.read_play_request(url.path.substr(1), url);
  if (const auto* refusal = std::get_if<access::Refusal>(&play_request)) return *refusal;
  const protocol::ClipEntry& clip = *services_.pending.host().catalog().find(url.path.substr(1));
  return RtspDialogue::Offer{std::get<protocol::PlayRequest>(play_request), clip.live, clip.length,
                             !connection_.peer().ip.is_v4()};
}

std::string RtspSession::set_up(const RtspTransport& transport) {
  transport_ = transport;
  remote_rtp_.reset();
  remote_rtcp_.reset();
  std::string ssrc = fmt::format(";ssrc={:08X}", datagrams_.numbering.ssrc);
  if (transport.interleaved) return ssrc;

  RtpPorts& ports = services_.ports;
  datagrams_.to = {connection_.peer().ip, transport.ports[0]};
  rtcp_to_ = {connection_.peer().ip, transport.ports[1]};
  const auto heard = [this](protocol::ByteView) { dialogue_.heard(now()); };
  remote_rtp_.emplace(ports, ports.rtp(), datagrams_.to, connection_.local().ip, heard);
  remote_rtcp_.emplace(ports, ports.rtcp(), rtcp_to_, connection_.local().ip, heard);
  return fmt::format(";server_port={}-{}{}", ports.rtp().local().port, ports.rtcp().local().port, ssrc);
}

void RtspSession::request(const protocol::PlayRequest& play_request) {
  if (!play_request.exact) next_packet_.reset();
  if (remote_rtp_) remote_rtp_->expect_first_datagram();
  const auto on_admitted = [this](const protocol::OutputSpec& output) {
    dialogue_.admitted(output.course, datagrams_.numbering.sequence);
    playback_->play(output, *this, next_packet_);
    timer_.after(500ms);  // for the first report
    receive("");          // what the player sent meanwhile
  };
  const auto on_refused = [this](const access::Refusal& refusal) {
    playback_.reset();
    dialogue_.refused(refusal);
    receive("");
  };
  playback_.emplace(services_.pending, play_request, access::ViewerLease::Handlers{on_admitted, on_refused});
}

std::optional<Duration> RtspSession::stop() {
  playback_.reset();
  ending_.reset();
  return std::exchange(last_due_, std::nullopt);
}

std::size_t RtspSession::send(const engine::Burst& burst) {
  if (dialogue_.is_past_range(burst.packets.front().due)) {
    if (!ending_) end(engine::Ending::finished);
    return burst.packets.size();
  }
  if (!transport_.interleaved) {
    datagrams_.send(burst);
  } else if (!send_interleaved(burst)) {
    return 0;
  }
  last_due_ = burst.packets.back().due;
  next_packet_ = burst.packets.back().number + 1;
  return burst.packets.size();
}

bool RtspSession::send_interleaved(const engine::Burst& burst) {
  if (connection_.backlog() > 0) return false;
  std::array<std::array<std::uint8_t, frame_header_size + protocol::rtp_header_size>, protocol::max_burst>
      headers{};
  std::array<iovec, 2 * protocol::max_burst> pieces{};
  for (std::size_t i = 0; i < burst.packets.size(); ++i) {
    const protocol::Packet& packet = burst.packets[i];
    write_frame_header(headers[i].data(), transport_.ports[0],
                       protocol::rtp_header_size + packet.payload.size());
    std::ranges::copy(datagrams_.numbering.next(packet, burst.start), headers[i].begin() + frame_header_size);
    pieces[2 * i] = {headers[i].data(), headers[i].size()};
    pieces[2 * i + 1] = {const_cast<std::uint8_t*>(packet.payload.data()), packet.payload.size()};
  }
  return connection_.try_send(std::span(pieces.data(), 2 * burst.packets.size()));
}

void RtspSession::end(engine::Ending ending) {
  ending_ = ending;
  timer_.after(goodbye_delay);
}

void RtspSession::send_report(bool goodbye) {
  const engine::RtpNumbering& numbering = datagrams_.numbering;
  auto report = encode(
      protocol::SenderReport{numbering.ssrc, now(), numbering.packets, numbering.payload_bytes, goodbye});
  if (!transport_.interleaved) return services_.ports.rtcp().send_now(rtcp_to_, report);
  if (connection_.backlog() > 0 && !goodbye) return;
  report.insert(report.begin(), frame_header_size, 0);
  write_frame_header(report.data(), transport_.ports[1], report.size() - frame_header_size);
  connection_.send(as_text(report));
}

}  // namespace dmcast::relay::viewers::rtsp
