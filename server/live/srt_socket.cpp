#include "server/live/srt_socket.hpp"

#include <srt.h>

#include <algorithm>
#include <utility>

#include "common/base/endpoint.hpp"
#include "common/base/error.hpp"
#include "common/base/text.hpp"

namespace dmcast::server::live {
namespace {

/// A caller that has been silent for this long makes way for another.
constexpr Duration yields_after = 300ms;
/// One that calls while another is sending is held for this long, in case the other has only just died.
constexpr Duration longest_wait_to_succeed = 1s;

struct SrtOption {
  std::string_view name;
  SRT_SOCKOPT id;
  enum { number, long_number, text } kind = number;
};

/// Those of config::srt_socket_options.
constexpr SrtOption srt_options[] = {{"latency", SRTO_LATENCY},
                                     {"rcvlatency", SRTO_RCVLATENCY},
                                     {"peerlatency", SRTO_PEERLATENCY},
                                     {"passphrase", SRTO_PASSPHRASE, SrtOption::text},
                                     {"pbkeylen", SRTO_PBKEYLEN},
                                     {"enforcedencryption", SRTO_ENFORCEDENCRYPTION},
                                     {"streamid", SRTO_STREAMID, SrtOption::text},
                                     {"sndbuf", SRTO_SNDBUF},
                                     {"conntimeo", SRTO_CONNTIMEO},
                                     {"payloadsize", SRTO_PAYLOADSIZE},
                                     {"maxbw", SRTO_MAXBW, SrtOption::long_number},
                                     {"inputbw", SRTO_INPUTBW, SrtOption::long_number},
                                     {"oheadbw", SRTO_OHEADBW},
                                     {"snddropdelay", SRTO_SNDDROPDELAY},
                                     {"kmrefreshrate", SRTO_KMREFRESHRATE},
                                     {"kmpreannounce", SRTO_KMPREANNOUNCE},
                                     {"retransmitalgo", SRTO_RETRANSMITALGO},
                                     {"drifttracer", SRTO_DRIFTTRACER},
                                     {"bindtodevice", SRTO_BINDTODEVICE, SrtOption::text},
                                     {"mss", SRTO_MSS},
                                     {"fc", SRTO_FC},
                                     {"rcvbuf", SRTO_RCVBUF},
                                     {"ipttl", SRTO_IPTTL},
                                     {"iptos", SRTO_IPTOS},
                                     {"lossmaxttl", SRTO_LOSSMAXTTL},
                                     {"nakreport", SRTO_NAKREPORT},
                                     {"tlpktdrop", SRTO_TLPKTDROP},
                                     {"tsbpdmode", SRTO_TSBPDMODE},
                                     {"peeridletimeo", SRTO_PEERIDLETIMEO},
                                     {"minversion", SRTO_MINVERSION},
                                     {"packetfilter", SRTO_PACKETFILTER, SrtOption::text}};

bool set_srt_number(SRTSOCKET socket, SRT_SOCKOPT id, int value) {
  return srt_setsockflag(socket, id, &value, sizeof value) == 0;
}

bool set_srt_option(SRTSOCKET socket, const SrtOption& option, const std::string& value) {
  if (option.kind == SrtOption::text)
    return srt_setsockflag(socket, option.id, value.data(), static_cast<int>(value.size())) == 0;
  const std::string word = to_lower(value);
  std::int64_t number = word == "true" || word == "on" || word == "yes" ? 1 : 0;
  const bool is_switch = number == 1 || word == "false" || word == "off" || word == "no";
  if (!is_switch && std::from_chars(word.data(), word.data() + word.size(), number).ec != std::errc())
    return false;
  if (option.kind == SrtOption::long_number)
    return srt_setsockflag(socket, option.id, &number, sizeof number) == 0;
  return std::in_range<int>(number) && set_srt_number(socket, option.id, static_cast<int>(number));
}

void set_srt_options(SRTSOCKET socket, const config::LiveUrl& url) {
  for (const SrtOption& option : srt_options) {
    const std::string value = url.option(option.name);
    if (!value.empty() && !set_srt_option(socket, option, value))
      throw BadInput("SRT cannot use the value of its option {}", option.name);
  }
}

/// libsrt 1.5.4 closes every socket at the first srt_cleanup, however often it was started.
void start_srt_for_good() {
  [[maybe_unused]] static const bool started = [] {
    srt_setloglevel(LOG_CRIT);  // it would write to standard error
    return srt_startup() >= 0;
  }();
}

[[noreturn]] void throw_srt_error(std::string_view what) {
  int system_error = 0;
  srt_getlasterror(&system_error);
  throw Failure("cannot {}: {}", what, system_error > 0 ? errno_text(system_error) : srt_getlasterror_str());
}

void bind_srt(SRTSOCKET socket, const config::LiveUrl& url, Endpoint local) {
  if (url.options.contains("localaddress")) local.ip = Endpoint::resolve(url.option("localaddress"), 0).ip;
  local.port = parse_number<std::uint16_t>(url.option("localport")).value_or(local.port);
  const SocketAddress address(local, family_of(local.ip));
  if (srt_bind(socket, address.data(), static_cast<int>(address.size)) != 0) throw_srt_error("listen");
}

}  // namespace

SrtSocket::Handle& SrtSocket::Handle::operator=(Handle&& other) noexcept {
  std::swap(id_, other.id_);
  std::swap(release_, other.release_);
  return *this;
}

SrtSocket::Handle::~Handle() {
  if (*this) release_(id_);
}

SrtSocket::SrtSocket(const config::LiveUrl& url, OnRestart on_restart)
    : on_restart_(std::move(on_restart)), stream_id_(url.option("streamid")) {
  start_srt_for_good();
  poller_ = {srt_epoll_create(), srt_epoll_release};
  Handle& socket = url.listens() ? listener_ : peer_;
  socket = {srt_create_socket(), srt_close};
  set_srt_options(socket.get(), url);
  set_srt_number(socket.get(), SRTO_RCVSYN, 0);
  set_srt_number(socket.get(), SRTO_IPV6ONLY, 0);
  watch(socket);
  url.listens() ? listen(url) : call(url);
}

void SrtSocket::listen(const config::LiveUrl& url) {
  const auto on_knock = [](void* opaque, SRTSOCKET, int, const sockaddr*, const char* stream_id) {
    auto& self = *static_cast<SrtSocket*>(opaque);
    self.knocked_at_ = std::min(self.knocked_at_.load(), monotonic_now());
    return self.stream_id_.empty() || self.stream_id_ == stream_id ? 0 : -1;
  };
  srt_listen_callback(listener_.get(), on_knock, this);
  bind_srt(listener_.get(), url, Endpoint::resolve(url.host.empty() ? "0.0.0.0" : url.host, url.port));
  if (srt_listen(listener_.get(), 4) != 0) throw_srt_error("listen");
}

void SrtSocket::call(const config::LiveUrl& url) {
  const Endpoint remote = Endpoint::resolve(url.host, url.port);
  const bool rendezvous = to_lower(url.option("mode")) == "rendezvous";
  set_srt_number(peer_.get(), SRTO_RENDEZVOUS, rendezvous ? 1 : 0);
  bind_srt(peer_.get(), url, {remote.ip.any(), rendezvous ? remote.port : std::uint16_t{0}});
  const SocketAddress address(remote, family_of(remote.ip));
  if (srt_connect(peer_.get(), address.data(), static_cast<int>(address.size)) == SRT_ERROR)
    throw_srt_error("connect");
}

protocol::ByteView SrtSocket::receive(Duration patience) {
  std::array<SRT_EPOLL_EVENT, 2> ready{};
  srt_epoll_uwait(poller_.get(), ready.data(), ready.size(), patience / 1ms);
  const int size = peer_ ? srt_recvmsg(peer_.get(), reinterpret_cast<char*>(message_.data()),
                                       static_cast<int>(message_.size()))
                         : 0;
  if (size > 0) {
    yields_at_ = monotonic_now() + yields_after;
    knocked_at_ = forever;
    has_received_ = true;
  } else if (!listener_) {
    check_call();
  } else if (peer_ && srt_getlasterror(nullptr) != SRT_EASYNCRCV) {
    peer_ = {};
  }
  if (listener_) consider_successor();
  return protocol::ByteView(message_).first(static_cast<std::size_t>(std::max(size, 0)));
}

void SrtSocket::check_call() {
  const int reason = srt_getrejectreason(peer_.get());
  if (reason == SRT_REJ_BADSECRET || reason == SRT_REJ_UNSECURE)
    throw Failure("the sender has another passphrase, or only one side has one");
  const SRT_SOCKSTATUS state = srt_getsockstate(peer_.get());
  if (state == SRTS_CONNECTED || (state == SRTS_CONNECTING && reason == SRT_REJ_UNKNOWN)) return;
  if (has_received_) throw Failure("the connection broke");
  throw Failure("cannot connect: {}", srt_rejectreason_str(reason));
}

std::string SrtSocket::cause_of_silence() const {
  constexpr Duration longest_handshake = 500ms;
  if (monotonic_now() < knocked_at_.load() + longest_handshake) return "";
  return fmt::format("a caller was turned away; its passphrase{} may differ",
                     stream_id_.empty() ? "" : " or stream id");
}

void SrtSocket::watch(const Handle& socket) const {
  const int events = SRT_EPOLL_IN;
  srt_epoll_add_usock(poller_.get(), socket.get(), &events);
}

void SrtSocket::consider_successor() {
  const Duration now = monotonic_now();
  if (Handle accepted{srt_accept(listener_.get(), nullptr, nullptr), srt_close}) {
    knocked_at_ = forever;
    successor_ = std::move(accepted);
    successor_leaves_at_ = now + latency_ + longest_wait_to_succeed;
  }
  if (successor_ && (!peer_ || now >= yields_at_)) {
    peer_ = std::exchange(successor_, {});
    int milliseconds = 0;
    int size = sizeof milliseconds;
    srt_getsockflag(peer_.get(), SRTO_RCVLATENCY, &milliseconds, &size);
    latency_ = 1ms * milliseconds;
    yields_at_ = now + latency_ + longest_wait_to_succeed;  // its first data is yet to come
    watch(peer_);
    on_restart_();
  } else if (now >= successor_leaves_at_) {
    successor_ = {};
  }
}

}  // namespace dmcast::server::live
