#include "server/live/srt_listener.hpp"

#include <srt.h>

#include <array>
#include <utility>

#include "base/endpoint.hpp"
#include "base/error.hpp"
#include "base/text.hpp"

namespace dmcast::server {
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
  const std::optional<int> number = value == "true" ? 1 : value == "false" ? 0 : parse_number<int>(value);
  return number && set_srt_number(socket, option.id, *number);
}

int note_knock(void* knocked, SRTSOCKET, int, const sockaddr*, const char*) {
  *static_cast<std::atomic<bool>*>(knocked) = true;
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
  for (const SrtOption& option : srt_options) {
    const std::string value = url.option(option.name);
    if (!value.empty() && !set_srt_option(socket_.get(), option, value)) {
      throw BadInput("SRT cannot use the value of its option {}", option.name);
    }
  }
  set_srt_number(socket_.get(), SRTO_RCVSYN, 0);
  set_srt_number(socket_.get(), SRTO_IPV6ONLY, 0);
  srt_listen_callback(socket_.get(), note_knock, &knocked_);
  const Endpoint local = Endpoint::resolve(url.host.empty() ? "0.0.0.0" : url.host, url.port);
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

void SrtListener::watch(const Handle& socket) const {
  const int events = SRT_EPOLL_IN | SRT_EPOLL_ERR;
  srt_epoll_add_usock(poller_.get(), socket.get(), &events);
}

void SrtListener::read_caller() {
  std::array<std::uint8_t, SRT_LIVE_MAX_PLSIZE> message{};
  while (true) {
    const int size = srt_recvmsg(caller_.get(), reinterpret_cast<char*>(message.data()), message.size());
    if (size <= 0) break;
    heard_at_ = monotonic_now();
    listener_.on_data(ByteView(message).first(static_cast<std::size_t>(size)));
  }
  if (srt_getlasterror(nullptr) != SRT_EASYNCRCV) caller_ = {};
}

void SrtListener::consider_successor() {
  const Duration now = monotonic_now();
  if (Handle accepted{srt_accept(socket_.get(), nullptr, nullptr), srt_close}) {
    knocked_ = false;
    successor_ = std::move(accepted);
    successor_since_ = now;
  }
  if (successor_ && (!caller_ || now - heard_at_ >= yields_after)) {
    caller_ = std::exchange(successor_, {});
    heard_at_ = now + longest_wait_to_succeed;  // its first data is yet to come
    watch(caller_);
    listener_.on_new_caller();
  } else if (now - successor_since_ >= longest_wait_to_succeed) {
    successor_ = {};
  }
}

}  // namespace dmcast::server
