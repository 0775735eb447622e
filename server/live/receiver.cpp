#include "server/live/receiver.hpp"

#include <boost/endian/conversion.hpp>

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "common/protocol/rtcp.hpp"
#include "common/protocol/rtp.hpp"

namespace dmcast::server::live {
namespace {

constexpr Duration quiet_after = 2s;

/// HLS comes a whole segment at a time.
constexpr Duration segments_dead_after = 30s;
constexpr Duration keyframe_patience = 5s;
/// How far a source that can send faster than it plays may get ahead. Servers often open with a burst of
/// what they have buffered, and holding that back would add its length to every viewer's delay.
constexpr Duration burst_allowance = 2s;

}  // namespace

Receiver::Receiver(const LiveAddress& address, const prepare::demux::TrackOverrides& overrides,
                   ts::LiveCutter& cutter, std::mutex& cutter_mutex)
    : address_(address),
      cutter_(cutter),
      mutex_(cutter_mutex),
      muxer_([this](protocol::ByteView packet) { feed(packet); }, [this] { restart(); }),
      demuxer_(pipeline_, {.live = true,
                           .overrides = overrides,
                           .on_frame =
                               [this](const ts::TrackFormat& format, ts::Frame frame) {
                                 muxer_.add(format, std::move(frame), monotonic_now());
                               },
                           .on_transport_stream = [this](GstPad* pad) { take_transport_stream(pad); }}) {
  if (address.gives == LiveAddress::Gives::srt_callers) {
    listen_for_srt();
  } else {
    open_source();
  }
}

Receiver::~Receiver() {
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
  }
  closed_.notify_all();
  pipeline_.stop();
}

void Receiver::open_source() {
  const std::vector<GstElement*> elements = pipeline_.add(nullptr, address_.elements);
  GstElement* source = elements.back();
  if (address_.gives == LiveAddress::Gives::rtp_streams) {
    pipeline_.on_pads(source, [this](GstPad* pad) { demuxer_.read(pad); });
  } else if (address_.gives == LiveAddress::Gives::unknown_bytes) {
    demuxer_.read_bytes(prepare::demux::Pipeline::pad_of(source, "src"));
  } else {
    take_transport_stream(prepare::demux::Pipeline::pad_of(source, "src"));
  }
  if (address_.url.protocol == config::LiveUrl::Protocol::rtp)
    screen_rtp(prepare::demux::Pipeline::pad_of(elements.front(), "src"));
  pipeline_.play();
}

void Receiver::listen_for_srt() {
  SrtListener& listener = srt_listener_.emplace(
      address_.url,
      SrtListener::Listener{[this] { restart(); }, [this](protocol::ByteView bytes) { feed(bytes); }});
  pipeline_.drive([&listener] {
    listener.receive(50ms);
    return true;
  });
}

void Receiver::screen_rtp(GstPad* pad) {
  pipeline_.probe(pad, GST_PAD_PROBE_TYPE_BUFFER,
                  [this, pad, sender = std::optional<std::uint32_t>()](GstPadProbeInfo* info) mutable {
                    const prepare::demux::MappedBuffer mapped(GST_PAD_PROBE_INFO_BUFFER(info));
                    const protocol::ByteView datagram = mapped.bytes();
                    // Channel lists often say rtp:// for a stream that has no RTP header. None begins with a
                    // sync byte.
                    if (!datagram.empty() && datagram[0] == ts::sync_byte) {
                      feed(datagram);
                      return GST_PAD_PROBE_DROP;
                    }
                    // RTCP may share the port, and has other things in this place.
                    if (datagram.size() < protocol::rtp_header_size || datagram[0] >> 6 != 2 ||
                        protocol::is_rtcp(datagram))
                      return GST_PAD_PROBE_DROP;
                    // A sender that has restarted numbers its packets anew, and rtpjitterbuffer may take them
                    // for old ones.
                    const std::uint32_t ssrc = boost::endian::load_big_u32(&datagram[8]);
                    if (std::exchange(sender, ssrc).value_or(ssrc) != ssrc) {
                      prepare::demux::flush_downstream(pad);
                      restart();
                    }
                    return GST_PAD_PROBE_OK;
                  });
}

void Receiver::restart() {
  const std::scoped_lock lock(mutex_);
  cutter_.restart();
}

void Receiver::take_transport_stream(GstPad* pad) {
  if (const std::scoped_lock lock(mutex_); std::exchange(has_transport_stream_, true)) {
    log::warn("a live source has a second transport stream, which is left out");
    return pipeline_.sink(
        pad, [](GstBuffer*) {}, [](GstEvent*) {});
  }
  pipeline_.sink(
      pad, [this](GstBuffer* buffer) { feed(prepare::demux::MappedBuffer(buffer).bytes()); },
      [this](GstEvent* event) {
        if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) pipeline_.finish();
      });
}

void Receiver::feed(protocol::ByteView bytes) {
  std::unique_lock lock(mutex_);
  while (!bytes.empty() && !closing_) {
    const protocol::ByteView piece = bytes.first(std::min(bytes.size(), 2 * protocol::max_payload_size));
    bytes = bytes.subspan(piece.size());
    const Duration now = monotonic_now();
    last_data_ = now;
    if (!first_data_) first_data_ = now;
    cutter_.add(piece, now);
    if (address_.gives == LiveAddress::Gives::unknown_bytes && cutter_.flowing()) throttle(lock);
  }
}

/// Holds HTTP to real time, since a file or an HLS segment arrives as fast as the network allows.
void Receiver::throttle(std::unique_lock<std::mutex>& lock) {
  // The sender's clock may be a little faster than ours.
  const Duration played = cutter_.stream_time() - cutter_.stream_time() / 2000;
  if (!stream_began_) stream_began_ = monotonic_now() - played;
  const Duration allowance = demuxer_.is_segmented() ? 0s : burst_allowance;
  const Duration early = *stream_began_ + played - allowance - monotonic_now();
  if (early > 0s) closed_.wait_for(lock, early, [this] { return closing_; });
}

std::string Receiver::explain(const prepare::demux::Pipeline::Event& error) {
  // GStreamer's own words for these say nothing, or hide the cause among its details.
  const std::size_t cause = error.detail.rfind(": ");
  if (address_.url.listens() && cause != std::string::npos)
    return "cannot listen" + error.detail.substr(cause);
  const auto mentions = [&](std::string_view words) {
    return (error.text + error.detail).find(words) != std::string::npos;
  };
  if (mentions("Incorrect passphrase") || mentions("Password required or unexpected"))
    return "the sender has another passphrase, or only one side has one";
  if (!mentions("Internal data stream error") && !error.cannot_read) return error.text;
  const std::scoped_lock lock(mutex_);
  return last_data_ ? "the connection broke" : "cannot connect";
}

Receiver::Status Receiver::judge_silence(Duration silence) {
  if (srt_listener_ && srt_listener_->turned_one_away())
    return {"a caller was turned away; its passphrase may differ"};
  bool over = silence >= address_.patience;
  if (demuxer_.is_segmented()) {
    using enum PlaylistWatch::Verdict;
    if (!playlist_watch_) playlist_watch_.emplace(address_.url.text);
    const auto verdict = playlist_watch_->look();
    over = verdict == left_behind || (verdict == unknown && silence >= segments_dead_after);
  }
  return {.error = "nothing is arriving", .over = over};
}

Receiver::Status Receiver::poll(Duration patience) {
  using Kind = prepare::demux::Pipeline::Event::Kind;
  const prepare::demux::Pipeline::Event event = pipeline_.wait(patience);
  if (event.kind == Kind::finished) return {.error = "the source ended the stream", .over = true};
  if (event.kind == Kind::error) demuxer_.excuse(event);
  if (event.kind == Kind::error) return {.error = explain(event), .over = true};
  if (event.kind == Kind::warning && event.text.starts_with("Could not create a buffer")) {
    log::warn(
        "the kernel gave a live source less receive buffer than asked; raise net.core.rmem_max to 8388608");
  }

  std::unique_lock lock(mutex_);
  const Duration now = monotonic_now();
  cutter_.tick(now);
  if (const Duration silence = now - last_data_.value_or(began_); silence >= quiet_after) {
    lock.unlock();
    return judge_silence(silence);
  }
  playlist_watch_.reset();
  if (cutter_.flowing()) return {.flowing = true};
  if (now - first_data_.value_or(now) < keyframe_patience) return {};
  return {.error =
              cutter_.has_program() ? "waiting for a keyframe" : "what arrives is not a transport stream"};
}

}  // namespace dmcast::server::live
