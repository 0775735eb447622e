#include "server/live/receiver.hpp"

#include <list>
#include <thread>
#include <utility>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "server/live/datagram_socket.hpp"
#include "server/live/segment_stream.hpp"
#include "server/live/srt_socket.hpp"

namespace dmcast::server::live {
namespace {

using prepare::demux::Input;
using prepare::demux::NextBytes;

constexpr Duration poll_interval = 10ms;
constexpr Duration report_interval = 100ms;
constexpr Duration quiet_after = 2s;
/// For a keyframe, and for each track that the source announces.
constexpr Duration track_patience = 5s;
constexpr Duration table_patience = 2s;
/// Servers often open with a burst of what they have buffered, and holding that back would add its length to
/// every viewer's delay.
constexpr Duration burst_allowance = 2s;
/// Enough to tell a transport stream from a playlist and from other containers.
constexpr std::size_t telling_size = 1024;

}  // namespace

void Receiver::run() {
  using enum config::LiveUrl::Protocol;
  const config::LiveUrl& url = context_.url;
  const auto on_restart = [this] { context_.cutter.restart(); };
  switch (url.protocol) {
    case udp:
    case rtp: return read_transport(DatagramSocket(url, on_restart));
    case srt: return read_transport(SrtSocket(url, on_restart));
    case rtsp:
    case rtmp: return read_session();
    case http: return read_http();
  }
}

void Receiver::read_transport(Transport&& transport) {
  cause_of_silence_ = [&transport] { return transport.cause_of_silence(); };
  if (context_.url.listens()) patience_ = forever;
  pass([&] {
    for (;; attend()) {
      if (const protocol::ByteView bytes = transport.receive(poll_interval); !bytes.empty()) return bytes;
    }
  });
}

void Receiver::read_session() {
  const config::LiveUrl& url = context_.url;
  prepare::demux::Dictionary::Values options = connection_options(url);
  if (url.protocol == config::LiveUrl::Protocol::rtmp) {
    allowance_ = burst_allowance;
  } else {
    // After three seconds of silence on UDP it tries TCP.
    options.insert({{"timeout", "3000000"}, {"buffer_size", "8388608"}, {"max_delay", "100000"}});
    if (url.text.starts_with("rtspt:")) options["rtsp_transport"] = "tcp";
  }
  if (url.text.starts_with("rtsps:")) {
    // FFmpeg's RTSP client takes any certificate, so the server's is checked on a connection before it.
    const std::string host = url.host.find(':') != std::string::npos ? "[" + url.host + "]" : url.host;
    const prepare::demux::ByteStream checked(fmt::format("tls://{}:{}", host, url.port != 0 ? url.port : 322),
                                             connection_options(url), on_wait_);
  }
  remux([&] { return std::make_unique<Input>(url.request, options, on_wait_); });
}

void Receiver::read_http() {
  HttpClient client(context_.url);
  auto stream = client.open({context_.url.request}, on_wait_);
  ts::ByteString head;
  read_rest(*stream, head, telling_size);
  if (as_text(head).substr(0, 16).find("#EXTM3U") != std::string_view::npos) {
    read_rest(*stream, head);
    const std::string location = std::exchange(stream, nullptr)->option("location");
    if (as_text(head).find("#EXT-X-") == std::string_view::npos)
      throw BadInput("it is a list of channels; give the URL of one of them");
    return read_hls(client, select_renditions(as_text(head), location));
  }
  allowance_ = burst_allowance;
  const NextBytes next = [&, first = protocol::ByteView(head)]() mutable {
    return first.empty() ? stream->next() : std::exchange(first, {});
  };
  if (ts::begins_like_ts(head)) return pass(next);
  remux([&] { return std::make_unique<Input>(next); });
}

void Receiver::read_hls(const HttpClient& client, const Selection& selection) {
  patience_ = forever;  // a writer that pauses is waited for, and each stream gives up on its own faults
  allowance_ = 0s;
  if (selection.has_subtitles) lacks_.emplace_back("its subtitles are left out");
  std::list<SegmentStream> streams;
  for (const Rendition& rendition : selection.renditions)
    streams.emplace_back(client, rendition.url, on_wait_);

  cause_of_silence_ = [&streams] {
    std::string cause;
    for (SegmentStream& stream : streams) cause = std::max(cause, stream.error());
    return cause;
  };
  std::optional<SegmentStream::Period> waiting = streams.front().begin_period();
  for (; streams.size() == 1 && waiting && waiting->is_transport_stream;
       waiting = streams.front().begin_period()) {
    pass([&] { return streams.front().next(); });
    context_.cutter.restart();
  }
  std::vector<Remuxer::Part> parts;
  for (SegmentStream& stream : streams) {
    const auto open = [&stream, begun = std::exchange(waiting, std::nullopt)]() mutable -> Remuxer::Opened {
      const auto period = begun ? std::exchange(begun, std::nullopt) : stream.begin_period();
      if (!period) return {};
      return {std::make_unique<Input>([&stream] { return stream.next(); }), period->time_offset};
    };
    parts.push_back({open, selection.renditions[parts.size()]});
  }
  remux(std::move(parts));
}

void Receiver::pass(const NextBytes& next) {
  ts::LiveCutter& cutter = context_.cutter;
  while (!context_.lacks_tables && !cutter.lacks_tables(table_patience)) {
    const protocol::ByteView bytes = next();
    feed(bytes);
    if (!bytes.empty()) continue;
    // A file that gives no clock to go by is over before anything is known of it.
    context_.lacks_tables = cutter.lacks_tables(0s);
    if (context_.lacks_tables) throw StartAgain{};
    if (const auto lacks = cutter.lacks(forever); !lacks.empty() && !has_flowed_)
      throw Failure("{}", lacks.front());
    return;
  }
  context_.lacks_tables = false;
  patience_ = std::min(patience_, track_patience);  // the next sender may have tables
  context_.cutter.restart();
  remux([&] {
    return std::make_unique<Input>([&] {
      const protocol::ByteView bytes = next();
      last_data_ = monotonic_now();
      return bytes;
    });
  });
}

void Receiver::remux(std::function<std::unique_ptr<Input>()> open) {
  remux({{[open = std::move(open)]() mutable {
    return Remuxer::Opened{open ? std::exchange(open, {})() : nullptr};
  }}});
}

void Receiver::remux(std::vector<Remuxer::Part> parts) {
  // The muxer's one program has a number of its own.
  const auto on_new_program = [this] { context_.cutter.restart({}); };
  Remuxer remuxer(std::move(parts), context_.overrides, context_.url.program,
                  {[this](protocol::ByteView packet) { feed(packet); }, on_new_program});
  const std::unique_ptr<const Remuxer*, void (*)(const Remuxer**)> shown(
      &(remuxer_ = &remuxer), [](const Remuxer** at) { *at = nullptr; });
  while (remuxer.step()) attend();
}

void Receiver::feed(protocol::ByteView bytes) {
  while (!bytes.empty()) {
    const protocol::ByteView piece = bytes.first(std::min(bytes.size(), 2 * protocol::max_payload_size));
    bytes = bytes.subspan(piece.size());
    const Duration now = monotonic_now();
    if (now - std::exchange(last_data_, now) >= quiet_after || !arriving_since_) arriving_since_ = now;
    context_.cutter.add(piece, now);
    attend();
    if (allowance_ && context_.cutter.flowing()) throttle();
  }
}

/// Holds the source to real time, since a file or an HLS segment arrives as fast as the network allows.
void Receiver::throttle() {
  // The sender's clock may be a little faster than ours.
  const Duration played = context_.cutter.stream_time() - context_.cutter.stream_time() / 2000;
  if (!stream_began_) stream_began_ = monotonic_now() - played;
  const Duration due = *stream_began_ + played - allowance_.value_or(0s);
  for (; monotonic_now() < due; attend()) {
    std::this_thread::sleep_for(std::min(due - monotonic_now(), poll_interval));
    last_data_ = monotonic_now();
  }
}

void Receiver::attend() {
  if (stop_.stop_requested()) throw StartAgain{};
  const Duration now = monotonic_now();
  context_.cutter.tick(now);
  has_flowed_ |= context_.cutter.flowing();
  if (now < next_report_) return;
  next_report_ = now + report_interval;
  const std::optional<std::string> told = state(now);
  if (now - last_data_ >= patience_) throw Failure("{}", told.value_or(""));
  if (told) context_.on_state(*told);
}

/// Nothing for a moment after connecting.
std::optional<std::string> Receiver::state(Duration now) const {
  const ts::LiveCutter& cutter = context_.cutter;
  if (now - last_data_ >= quiet_after) {
    const std::string cause = cause_of_silence_ ? cause_of_silence_() : "";
    return cause.empty() ? "nothing is arriving" : cause;
  }
  const bool settled = now - arriving_since_.value_or(now) >= track_patience;
  std::vector<std::string> lacks = lacks_;
  const Duration patience = settled ? track_patience : forever;
  for (std::string& lack : remuxer_ != nullptr ? remuxer_->lacks(patience) : cutter.lacks(patience))
    lacks.push_back(std::move(lack));
  if (!cutter.flowing() && !settled) return std::nullopt;
  if (!cutter.flowing() && lacks.size() == lacks_.size())
    return cutter.has_program() ? "waiting for a keyframe" : "what arrives is not a transport stream";
  return join(lacks, "; ");
}

}  // namespace dmcast::server::live
