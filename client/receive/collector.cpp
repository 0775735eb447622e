#include "client/receive/collector.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "common/io/http_client.hpp"
#include "common/io/listener.hpp"

namespace dmcast::client::receive {
namespace {

constexpr std::size_t longest_answer = 65536;

/// The client keeps no cluster clock: all that it needs of time is differences.
ClusterTime local_time() {
  return ClusterTime(monotonic_now());
}

Endpoint node_of(const Url& url) {
  if (url.scheme != "http" && url.scheme != "https")
    throw BadInput("the URL must begin with http:// or https://, and name a relay's HTTP port");
  return Endpoint::resolve(url.host, url.port != 0          ? url.port
                                     : url.scheme == "http" ? std::uint16_t{80}
                                                            : std::uint16_t{443});
}

}  // namespace

Collector::Collector(io::Loop& loop, const std::string& url, const std::string& authority, Duration patience,
                     std::function<void(protocol::ByteView)> on_payload)
    : loop_(loop),
      url_text_(url),
      url_(Url::parse(url)),
      node_(node_of(url_)),
      tls_(url_.scheme == "https" ? std::optional(io::Tls::client(authority)) : std::nullopt),
      patience_(patience),
      socket_(io::bound_socket(SOCK_DGRAM, {node_.ip.is_loopback() ? node_.ip : node_.ip.any(), 0}, "video"),
              {}),
      receiver_(socket_, std::move(on_payload)),
      timer_(loop, [this] { advance(); }),
      redial_(loop, [this] { dial(); }),
      give_up_at_(monotonic_now() + patience) {
  dial();
}

void Collector::dial() {
  answer_.clear();
  status_ = 0;
  connection_.emplace(
      loop_, node_.ip.scope != 0 || tls_ ? url_.host : to_string(node_.ip), node_.port, tls_,
      io::TcpSocket::Handlers{[this](std::string_view data) { receive_answer(data); },
                              [this](io::TcpSocket::Stage stage, const std::string& why) {
                                if (stage == io::TcpSocket::Stage::handshake && !admitted_)
                                  throw Failure("no TLS with {}: {}; --ca-file names a certificate to trust",
                                                to_string(node_), why);
                                hung_up(why);
                              }});
  connection_->send(io::request_text(
      {.url = fmt::format("{}{}port={}", url_text_, url_.query.empty() ? '?' : '&', socket_.local().port)}));
}

void Collector::receive_answer(std::string_view data) {
  answer_ += data;
  if (answer_.size() > longest_answer) throw BadInput("{} is not a dmcast stream", url_text_);
  if (status_ == 0) {
    const std::size_t end = answer_.find("\r\n\r\n");
    if (end == std::string::npos) return;
    status_ = parse_number<unsigned>(split_once(answer_, ' ').second.substr(0, 3)).value_or(0);
    if (answer_.starts_with("RTSP/"))
      throw BadInput("{} is an RTSP port; give the node's HTTP port", to_string(node_));
    if (status_ == 0 || (status_ == 200 && answer_.find(protocol::stream_description_type) > end)) {
      throw BadInput("{} is not a dmcast stream; a URL ends in /requests/ID or /CLIP.ts", url_text_);
    }
    answer_.erase(0, end + 4);
  }
  for (std::size_t end = 0; status_ == 200 && (end = answer_.find('\n')) != std::string::npos;
       answer_.erase(0, end + 1)) {
    take_line(std::string_view(answer_).substr(0, end));
  }
}

void Collector::take_line(std::string_view line) {
  const protocol::StreamDescription collection = protocol::decode_stream_description(line);
  if (collection.end.empty()) {
    if (collection.starts_in > 2s)
      log::info("{} starts in {}", collection.clip, to_string(collection.starts_in));
    admitted_ = true;
    withdrawn_ = false;
    receiver_.expect(collection, {node_.ip, collection.port}, local_time());
    // Packets that came first have waited in the socket.
    if (!watch_) watch_.emplace(loop_, socket_.fd(), [this] { receive_datagrams(); });
  } else if (collection.end != "finished" && is_booked() && !receiver_.begun()) {
    withdrawn_ = true;
    give_up_at_ = monotonic_now() + patience_;
    redial_.after(0s);
  } else {
    ended_ = true;
    if (collection.end != "finished") trouble_ = "the request was cancelled";
    receiver_.sender_ended(local_time());
  }
  advance();
}

void Collector::hung_up(const std::string& why) {
  if (ended_) return;
  if (withdrawn_ && status_ == 404) {
    trouble_ = "the request was cancelled";
    return loop_.stop();
  }
  const std::string cause = status_ > 200 ? log::printable(trim(answer_)) : why.empty() ? "it hung up" : why;
  if (status_ > 200 && !admitted_) {
    if (status_ < 500) throw BadInput("{}", cause);
    throw Failure("{}", cause);
  }
  if (status_ == 200) give_up_at_ = monotonic_now() + patience_;
  // Asking again for an unbooked clip would start it over.
  const bool can_resume = !admitted_ || is_booked();
  if (can_resume && monotonic_now() < give_up_at_) {
    if (status_ == 200) log::warn("lost the relay ({}); trying again for {}", cause, to_string(patience_));
    return redial_.after(250ms);
  }
  if (!admitted_) throw Failure("cannot reach {}: {}", to_string(node_), cause);
  trouble_ = "lost the relay: " + cause;
  loop_.stop();
}

void Collector::receive_datagrams() {
  const ClusterTime now = local_time();
  const WallTime arrival = wall_now();
  socket_.receive(
      [&](const Endpoint& from, protocol::ByteView datagram) { receiver_.receive(from, datagram, now); });
  if (!first_arrival_ && receiver_.begun()) first_arrival_ = arrival;
  if (receiver_.done() || receiver_.deadline() < wakes_at_) advance();
}

void Collector::advance() {
  receiver_.advance(local_time());
  if (receiver_.done()) return loop_.stop();
  wakes_at_ = receiver_.deadline();
  timer_.after(wakes_at_ - local_time());
}

}  // namespace dmcast::client::receive
