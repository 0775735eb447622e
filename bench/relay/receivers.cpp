// Viewers' sockets have the default size and no UDP_GRO, like a player's. They are read in turn, with no
// waiting on any, so that a thousand of them fit on one core; the kernel says when each datagram came.

#include <netinet/in.h>

#include <cstring>
#include <thread>
#include <utility>  // which Boost 1.74's Asio needs but does not include

// clang-format off
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
// clang-format on

#include "bench/relay/audience.hpp"
#include "bench/relay/tools.hpp"
#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/io/listener.hpp"
#include "common/protocol/rtp.hpp"

namespace dmcast::bench {
namespace {

Duration unix_now() {
  return wall_now().time_since_epoch();
}

/// Calls `round` until the measuring is over, often enough that no socket is more than a quarter full.
template <typename Round>
void in_rounds(const Pattern& pattern, const Audience::Schedule& schedule, Round round) {
  for (Duration began{}; began < schedule.until;) {
    began = unix_now();
    round();
    std::this_thread::sleep_for(began + pattern.due(16) - unix_now());
  }
}

class DatagramReader {
 public:
  void drain(int socket, std::size_t viewer, Audience& audience) {
    for (int count = batch; count == batch;) {
      for (std::size_t i = 0; i < slots_.size(); ++i) {
        Slot& slot = slots_[i];
        slot.piece = {slot.data.data(), slot.data.size()};
        headers_[i].msg_hdr = {.msg_iov = &slot.piece,
                               .msg_iovlen = 1,
                               .msg_control = slot.control.data(),
                               .msg_controllen = slot.control.size()};
      }
      count = ::recvmmsg(socket, headers_.data(), batch, MSG_DONTWAIT, nullptr);
      for (std::size_t i = 0; std::cmp_less(i, count); ++i) {
        timeval stamp{};
        std::memcpy(&stamp, CMSG_DATA(CMSG_FIRSTHDR(&headers_[i].msg_hdr)), sizeof stamp);
        const protocol::ByteView datagram(slots_[i].data.data(), headers_[i].msg_len);
        audience.receive(viewer, datagram.subspan(std::min(datagram.size(), protocol::rtp_header_size)),
                         std::chrono::seconds(stamp.tv_sec) + Duration(stamp.tv_usec));
      }
    }
  }

 private:
  static constexpr int batch = 32;
  struct Slot {
    iovec piece;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timeval))> control;
    std::array<std::uint8_t, 1500> data;
  };
  std::array<Slot, batch> slots_{};
  std::array<mmsghdr, batch> headers_{};
};

/// From one of many addresses, since a relay limits the requests from each.
Descriptor connect_to(const std::string& port) {
  static unsigned connections = 0;
  Descriptor socket(::socket(AF_INET, SOCK_STREAM, 0));
  const SocketAddress own(Endpoint::parse(fmt::format("127.0.0.{}:0", 1 + connections++ % 200)), AF_INET);
  if (::bind(socket.get(), own.data(), own.size) != 0) throw Failure("cannot bind: {}", errno_text());
  const SocketAddress address(Endpoint::parse("127.0.0.1:" + port), AF_INET);
  if (::connect(socket.get(), address.data(), address.size) != 0)
    throw Failure("cannot connect: {}", errno_text());
  return socket;
}

struct HttpViewer {
  Descriptor socket;
  std::string pending;
  bool past_head = false;

  void ask(const std::string& port, const std::string& path) {
    socket = connect_to(port);
    write_all(socket.get(), fmt::format("GET {} HTTP/1.0\r\n\r\n", path), "a request");
  }

  void drain(std::size_t viewer, Audience& audience, std::span<char> buffer) {
    const ssize_t size = ::recv(socket.get(), buffer.data(), buffer.size(), MSG_DONTWAIT);
    if (size <= 0) return;
    pending.append(buffer.data(), static_cast<std::size_t>(size));
    std::size_t at = 0;
    if (!past_head) {
      if ((at = pending.find("\r\n\r\n")) == std::string::npos) return;
      at += 4;
      past_head = true;
    }
    const Duration arrival = unix_now();
    for (; at + protocol::max_payload_size <= pending.size(); at += protocol::max_payload_size) {
      audience.receive(
          viewer, {reinterpret_cast<const std::uint8_t*>(&pending[at]), protocol::max_payload_size}, arrival);
    }
    pending.erase(0, at);
  }
};

/// Asks for one segment at a time, on one connection.
class HlsViewer {
 public:
  HlsViewer(const std::string& port, std::string folder)
      : socket_(connect_to(port)), folder_(std::move(folder)) {}

  void attend(std::size_t viewer, Audience& audience, std::span<char> buffer) {
    if (!parser_ && unix_now() >= began_ + protocol::start_of(segment_)) {
      write_all(socket_.get(),
                fmt::format("GET {}/{}.ts HTTP/1.1\r\nHost: bench\r\n\r\n", folder_, segment_++),
                "a request");
      parser_ = std::make_unique<Parser>();
      parser_->eager(true);
      parser_->body_limit(buffer.size());
    }
    for (ssize_t size = 0;
         parser_ && (size = ::recv(socket_.get(), buffer.data(), buffer.size(), MSG_DONTWAIT)) > 0;) {
      parse({buffer.data(), static_cast<std::size_t>(size)});
      std::string& body = parser_->get().body();
      const Duration arrival = unix_now();
      protocol::ByteView rest = as_bytes(body);
      for (; rest.size() >= protocol::max_payload_size; rest = rest.subspan(protocol::max_payload_size))
        audience.receive(viewer, rest.first(protocol::max_payload_size), arrival);
      body.erase(0, body.size() - rest.size());
      if (parser_->is_done()) parser_.reset();
    }
  }

 private:
  using Parser = boost::beast::http::response_parser<boost::beast::http::string_body>;

  void parse(std::string_view data) {
    if (!unparsed_.empty()) data = unparsed_ += data;
    boost::system::error_code error;
    while (!error && !data.empty() && !parser_->is_done())
      data.remove_prefix(parser_->put(boost::asio::buffer(data.data(), data.size()), error));
    if (error && error != boost::beast::http::error::need_more)
      throw Failure("a bad answer: {}", error.message());
    if (parser_->is_header_done() && parser_->get().result_int() != 200)
      throw Failure("refused: {}", parser_->get().body());
    unparsed_ = std::string(data);
  }

  Descriptor socket_;
  std::string folder_;
  Duration began_ = unix_now();
  protocol::SegmentNumber segment_ = 0;
  std::unique_ptr<Parser> parser_;
  std::string unparsed_;
};

}  // namespace

void receive_udp(const Pattern& pattern, const Words& words) {
  std::vector<Descriptor> sockets(std::stoul(words.at(0)));
  for (Descriptor& socket : sockets) {
    socket = io::bound_socket(SOCK_DGRAM, {IpAddress::loopback(), 0}, "a viewer");
    const int on = 1;
    ::setsockopt(socket.get(), SOL_SOCKET, SO_TIMESTAMP, &on, sizeof on);
    // Beyond 40 Mbit/s the default would hold too few milliseconds for this program's own pauses.
    const int large = 4 << 20;
    if (pattern.due(16) < 4ms) ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVBUF, &large, sizeof large);
    fmt::print("{} ", SocketAddress::local(socket.get()).port);
  }
  fmt::print("\n");
  std::fflush(stdout);

  const Audience::Schedule schedule = Audience::read_schedule();
  Audience audience(pattern, sockets.size(), schedule);
  DatagramReader reader;
  in_rounds(pattern, schedule, [&] {
    for (std::size_t i = 0; i < sockets.size(); ++i) reader.drain(sockets[i].get(), i, audience);
  });
  fmt::print("{}\n", audience.result_json());
}

void receive_http(const Pattern& pattern, const Words& words) {
  const Audience::Schedule schedule = Audience::read_schedule();
  std::vector<HttpViewer> viewers(words.size() - 1);
  Audience audience(pattern, viewers.size(), schedule);
  std::vector<char> buffer(4 << 20);
  const Duration began = unix_now();
  std::size_t asked = 0;
  in_rounds(pattern, schedule, [&] {
    for (; asked < viewers.size() && began + schedule.step * static_cast<int>(asked) <= unix_now(); ++asked) {
      viewers[asked].ask(words[0], words[1 + asked]);
    }
    for (std::size_t i = 0; i < asked; ++i) viewers[i].drain(i, audience, buffer);
  });
  fmt::print("{}\n", audience.result_json());
}

void receive_hls(const Pattern& pattern, const Words& words) {
  const Audience::Schedule schedule = Audience::read_schedule();
  std::vector<HlsViewer> viewers;
  Audience audience(pattern, words.size() - 1, schedule);
  std::vector<char> buffer(64 << 20);
  const Duration began = unix_now();
  in_rounds(pattern, schedule, [&] {
    while (viewers.size() + 1 < words.size() && began + schedule.step * std::ssize(viewers) <= unix_now())
      viewers.emplace_back(words[0], words[1 + viewers.size()]);
    for (std::size_t i = 0; i < viewers.size(); ++i) viewers[i].attend(i, audience, buffer);
  });
  fmt::print("{}\n", audience.result_json());
}

}  // namespace dmcast::bench
