#include "server/live/srt_listener.hpp"

#include <srt.h>

#include <array>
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
  bool is_text = false;
};

/// Those that bear on a receiver, by the names that other SRT tools give them.
constexpr SrtOption srt_options[] = {{"latency", SRTO_LATENCY},
                                     {"rcvlatency", SRTO_RCVLATENCY},
                                     {"peerlatency", SRTO_PEERLATENCY},
                                     {"passphrase", SRTO_PASSPHRASE, true},
                                     {"pbkeylen", SRTO_PBKEYLEN},
                                     {"enforcedencryption", SRTO_ENFORCEDENCRYPTION},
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
                                     {"packetfilter", SRTO_PACKETFILTER, true}};

bool set_srt_number(SRTSOCKET socket, SRT_SOCKOPT id, int value) {
  return srt_setsockflag(socket, id, &value, sizeof value) == 0;
}

bool set_srt_option(SRTSOCKET socket, const SrtOption& option, const std::string& value) {
  if (option.is_text)
    return srt_setsockflag(socket, option.id, value.data(), static_cast<int>(value.size())) == 0;
  const std::string word = to_lower(value);
  int number = word == "true" || word == "on" || word == "yes" ? 1 : 0;
  const bool is_switch = number == 1 || word == "false" || word == "off" || word == "no";
  return (is_switch || std::from_chars(word.data(), word.data() + word.size(), number).ec == std::errc()) &&
         set_srt_number(socket, option.id, number);
}

void set_srt_options(SRTSOCKET socket, const config::LiveUrl& url) {
  for (const SrtOption& option : srt_options) {
    const std::string value = url.option(option.name);
    if (!value.empty() && !set_srt_option(socket, option, value))
      throw BadInput("SRT cannot use the value of its option {}", option.name);
  }
}

Endpoint local_end_of(const config::LiveUrl& url) {
  const std::string host = url.options.contains("localaddress") ? url.option("localaddress") : url.host;
  return Endpoint::resolve(host.empty() ? "0.0.0.0" : host,
                           parse_number<std::uint16_t>(url.option("localport")).value_or(url.port));
}

int note_knock(void* knocked_at, SRTSOCKET, int, const sockaddr*, const char*) {
  *static_cast<std::atomic<Duration>*>(knocked_at) = monotonic_now();
  return 0;
}

}  // namespace

SrtListener::Handle& SrtListener::Handle::operator=(Handle&& other) noexcept {
  std::swap(id_, other.id_);
  std::swap(release_, other.release_);
  return *this;
}

SrtListener::Handle::~Handle() {
  if (*this) release_(id_);
}

SrtListener::SrtListener(const config::LiveUrl& url, Listener listener)
    : listener_(std::move(listener)),
      library_(srt_startup(), [](int) { return srt_cleanup(); }),
      poller_(srt_epoll_create(), srt_epoll_release),
      socket_(srt_create_socket(), srt_close) {
  srt_setloglevel(LOG_CRIT);  // it would write to standard error
  set_srt_options(socket_.get(), url);
  set_srt_number(socket_.get(), SRTO_RCVSYN, 0);
  set_srt_number(socket_.get(), SRTO_IPV6ONLY, 0);
  srt_listen_callback(socket_.get(), note_knock, &knocked_at_);
  const Endpoint local = local_end_of(url);
  const SocketAddress address(local, family_of(local.ip));
  if (srt_bind(socket_.get(), address.data(), static_cast<int>(address.size)) != 0 ||
      srt_listen(socket_.get(), 4) != 0) {
    int system_error = 0;
    srt_getlasterror(&system_error);
    throw Failure("cannot listen: {}", system_error > 0 ? errno_text(system_error) : srt_getlasterror_str());
  }
  watch(socket_);
}

void SrtListener::receive(Duration patience) {
  std::array<SRT_EPOLL_EVENT, 2> ready{};
  srt_epoll_uwait(poller_.get(), ready.data(), ready.size(), patience / 1ms);
  if (caller_) read_caller();
  consider_successor();
}

bool SrtListener::turned_one_away() const {
  constexpr Duration longest_handshake = 500ms;
  return monotonic_now() > knocked_at_.load() + longest_handshake;
}

void SrtListener::watch(const Handle& socket) const {
  const int events = SRT_EPOLL_IN;
  srt_epoll_add_usock(poller_.get(), socket.get(), &events);
}

void SrtListener::read_caller() {
  std::array<std::uint8_t, SRT_LIVE_MAX_PLSIZE> message{};
  while (true) {
    const int size = srt_recvmsg(caller_.get(), reinterpret_cast<char*>(message.data()), message.size());
    if (size <= 0) break;
    yields_at_ = monotonic_now() + yields_after;
    knocked_at_ = forever;
    listener_.on_data(protocol::ByteView(message).first(static_cast<std::size_t>(size)));
  }
  if (srt_getlasterror(nullptr) != SRT_EASYNCRCV) caller_ = {};
}

void SrtListener::consider_successor() {
  const Duration now = monotonic_now();
  if (Handle accepted{srt_accept(socket_.get(), nullptr, nullptr), srt_close}) {
    knocked_at_ = forever;
    successor_ = std::move(accepted);
    successor_leaves_at_ = now + latency_ + longest_wait_to_succeed;
  }
  if (successor_ && (!caller_ || now >= yields_at_)) {
    caller_ = std::exchange(successor_, {});
    int milliseconds = 0;
    int size = sizeof milliseconds;
    srt_getsockflag(caller_.get(), SRTO_RCVLATENCY, &milliseconds, &size);
    latency_ = 1ms * milliseconds;
    yields_at_ = now + latency_ + longest_wait_to_succeed;  // its first data is yet to come
    watch(caller_);
    listener_.on_new_caller();
  } else if (now >= successor_leaves_at_) {
    successor_ = {};
  }
}

}  // namespace dmcast::server::live
