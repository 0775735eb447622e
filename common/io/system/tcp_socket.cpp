#include "common/io/tcp_socket.hpp"

#include <linux/sockios.h>
#include <sys/ioctl.h>

#include <utility>  // which Boost 1.74's Asio needs but does not include

// clang-format off
#include <boost/asio/connect.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/asio/write.hpp>
// clang-format on

#include "common/io/system/file_write.hpp"
#include "common/io/system/loop_state.hpp"

namespace dmcast::io {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

namespace {

void tune_socket(int socket) {
  const auto set = [&](int level, int name, int value) {
    ::setsockopt(socket, level, name, &value, sizeof value);
  };
  set(IPPROTO_TCP, TCP_NODELAY, 1);
  // A stream lasts as long as its viewer's connection, so a machine that vanishes must be noticed: in 30 s.
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 15);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 5);
  set(IPPROTO_TCP, TCP_KEEPCNT, 3);
}

}  // namespace

class TcpSocket::State : public std::enable_shared_from_this<State> {
 public:
  State(Loop& loop, const std::optional<Tls>& tls, Handlers given)
      : handlers(std::make_shared<Handlers>(std::move(given))), socket_(loop.state().context) {
    if (!tls) return;
    SSL_CTX_up_ref(tls->context());
    asio::ssl::context context(tls->context());
    tls_ = std::make_unique<asio::ssl::stream<tcp::socket&>>(socket_, context);
  }

  void accept(Descriptor socket) {
    SocketAddress address;
    ::getsockname(socket.get(), address.data(), &address.size);
    socket_.assign(address.data()->sa_family == AF_INET ? tcp::v4() : tcp::v6(), socket.release());
    shake_hands(asio::ssl::stream_base::server);
  }

  void dial(const std::string& host, std::uint16_t port, bool check_host_name) {
    if (check_host_name) {
      SSL_set1_host(tls_->native_handle(), host.c_str());
      SSL_ctrl(tls_->native_handle(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name,
               const_cast<char*>(host.c_str()));
    }
    const auto resolver = std::make_shared<tcp::resolver>(socket_.get_executor());
    resolver->async_resolve(host, std::to_string(port), tcp::resolver::numeric_service,
                            [this, self = shared_from_this(), resolver](
                                error_code error, const tcp::resolver::results_type& found) {
                              if (stopped_by(error)) return;
                              asio::async_connect(socket_, found,
                                                  [this, self](error_code failure, const tcp::endpoint&) {
                                                    if (!stopped_by(failure))
                                                      shake_hands(asio::ssl::stream_base::client);
                                                  });
                            });
  }

  bool tune_for_bulk() {
    constexpr std::string_view bbr = "bbr";
    const int unsent = 16 << 10;
    ::setsockopt(socket_.native_handle(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, &unsent, sizeof unsent);
    return ::setsockopt(socket_.native_handle(), IPPROTO_TCP, TCP_CONGESTION, bbr.data(), bbr.size()) == 0;
  }

  void send(std::string_view data) {
    if (finishing_) return;
    queued_ += data;
    write();
  }

  bool try_send(std::span<const iovec> pieces) {
    if (backlog() > 0 || !handlers) return false;
    const msghdr message{.msg_iov = const_cast<iovec*>(pieces.data()), .msg_iovlen = pieces.size()};
    // After an error all is queued, and the write that follows reports it.
    auto taken =
        static_cast<std::size_t>(tls_ ? 0
                                      : std::max<ssize_t>(0, ::sendmsg(socket_.native_handle(), &message,
                                                                       MSG_NOSIGNAL | MSG_DONTWAIT)));
    for (const iovec& piece : pieces) {
      const std::size_t skipped = std::min(taken, piece.iov_len);
      queued_.append(static_cast<const char*>(piece.iov_base) + skipped, piece.iov_len - skipped);
      taken -= skipped;
    }
    write();
    return true;
  }

  void send_file(FileWrite file, Worker* threads) {
    if (finishing_ || !handlers) return;
    file_ = std::move(file);
    file_threads_ = threads;
    file_backlog_ = file_.bytes_left();
    if (threads != nullptr) return write_file();
    const int error = file_.write(socket_.native_handle());
    file_backlog_ = file_.bytes_left();
    if (error != 0) await_room_for_file();
  }

  std::uint64_t take_back_file() { return file_is_on_thread_ ? 0 : file_.drop_ranges(); }

  bool is_delivered() {
    int unacknowledged = 0;
    ::ioctl(socket_.native_handle(), SIOCOUTQ, &unacknowledged);
    return backlog() == 0 && unacknowledged == 0;
  }

  std::size_t backlog() const { return queued_.size() + writing_.size() + file_backlog_; }

  void finish() {
    finishing_ = true;
    write();
  }

  void close() {
    handlers.reset();
    // The descriptor must not be used for another connection while a thread may write to it.
    if (file_is_on_thread_) return void(::shutdown(socket_.native_handle(), SHUT_RDWR));
    error_code ignored;
    socket_.close(ignored);
  }

  std::shared_ptr<Handlers> handlers;  // null once closed; a running call holds its own reference
  Endpoint local;
  Endpoint peer;
  std::string identity;

 private:
  static constexpr std::size_t largest_read = 65536;

  void shake_hands(asio::ssl::stream_base::handshake_type side) {
    tune_socket(socket_.native_handle());
    local = SocketAddress::local(socket_.native_handle());
    SocketAddress address;
    ::getpeername(socket_.native_handle(), address.data(), &address.size);
    peer = address.endpoint();
    if (!tls_) return open();
    stage_ = Stage::handshake;
    tls_->async_handshake(side, [this, self = shared_from_this()](error_code error) {
      if (!stopped_by(error)) open();
    });
  }

  void open() {
    stage_ = Stage::open;
    if (tls_) identity = Tls::identity_on(tls_->native_handle());
    read();
    write();
  }

  void read() {
    auto on_read = [this, self = shared_from_this()](error_code error, std::size_t size) {
      if (stopped_by(error)) return;
      if (const auto current = handlers; !finishing_)
        current->on_data(std::string_view(incoming_.data(), size));
      // The buffer starts small because a relay may have thousands of viewers that say little.
      if (size == incoming_.size() && size < largest_read) incoming_.resize(2 * size);
      if (handlers) read();
    };
    if (tls_) return tls_->async_read_some(asio::buffer(incoming_), on_read);
    socket_.async_read_some(asio::buffer(incoming_), on_read);
  }

  void write() {
    if (stage_ != Stage::open || !writing_.empty() || file_backlog_ > 0 || !handlers) return;
    if (queued_.empty()) {
      // Only our half is shut, since closing with input unread would reset what is still on its way.
      if (finishing_) ::shutdown(socket_.native_handle(), SHUT_WR);
      return;
    }
    writing_ = std::exchange(queued_, {});
    auto on_written = [this, self = shared_from_this()](error_code error, std::size_t) {
      if (stopped_by(error)) return;
      std::string().swap(writing_);
      write_more();
    };
    if (tls_) return asio::async_write(*tls_, asio::buffer(writing_), on_written);
    asio::async_write(socket_, asio::buffer(writing_), on_written);
  }

  void write_more() {
    write();
    if (const auto current = handlers; current && current->on_drained && backlog() == 0)
      current->on_drained();
  }

  void write_file() {
    const int socket = socket_.native_handle();
    if (file_threads_ == nullptr) return file_written(file_.write(socket));
    file_is_on_thread_ = true;
    file_threads_->run([this, self = shared_from_this(), socket]() -> Callback {
      return [this, self, error = file_.write(socket)] {
        file_is_on_thread_ = false;
        handlers ? file_written(error) : close();
      };
    });
  }

  void file_written(int error) {
    file_backlog_ = file_.bytes_left();
    if (error == EAGAIN) return await_room_for_file();
    if (!stopped_by({error, boost::system::system_category()})) write_more();
  }

  void await_room_for_file() {
    socket_.async_wait(tcp::socket::wait_write, [this, self = shared_from_this()](error_code error) {
      if (!stopped_by(error)) write_file();
    });
  }

  /// Whether the connection is over. If `error` has just ended it, the owner is told.
  bool stopped_by(error_code error) {
    const auto current = handlers;
    if (!current || !error) return !current;
    close();
    const bool orderly =
        stage_ == Stage::open && (error == asio::error::eof || error == asio::ssl::error::stream_truncated);
    current->on_close(stage_, orderly ? "" : error.message());
    return true;
  }

  tcp::socket socket_;
  std::unique_ptr<asio::ssl::stream<tcp::socket&>> tls_;
  Stage stage_ = Stage::connecting;
  std::string incoming_ = std::string(512, '\0');
  std::string writing_;
  std::string queued_;
  FileWrite file_;  // stays until the next, since the kernel may not have sent it yet
  std::size_t file_backlog_ = 0;
  Worker* file_threads_ = nullptr;
  bool file_is_on_thread_ = false;
  bool finishing_ = false;
};

TcpSocket::TcpSocket(Loop& loop, Descriptor socket, const std::optional<Tls>& tls, Handlers handlers)
    : state_(std::make_shared<State>(loop, tls, std::move(handlers))) {
  state_->accept(std::move(socket));
}

TcpSocket::TcpSocket(Loop& loop, const std::string& host, std::uint16_t port, const std::optional<Tls>& tls,
                     Handlers handlers)
    : state_(std::make_shared<State>(loop, tls, std::move(handlers))) {
  state_->dial(host, port, tls && tls->checks_host_name());
}

TcpSocket::~TcpSocket() {
  if (state_) state_->close();
}

void TcpSocket::set_handlers(Handlers handlers) {
  if (state_->handlers) state_->handlers = std::make_shared<Handlers>(std::move(handlers));
}

bool TcpSocket::tune_for_bulk() {
  return state_->tune_for_bulk();
}

void TcpSocket::send(std::string_view data) {
  state_->send(data);
}

bool TcpSocket::try_send(std::span<const iovec> pieces) {
  return state_->try_send(pieces);
}

void TcpSocket::send_file(std::string head, FileRanges ranges, Worker* threads) {
  state_->send_file({std::move(head), std::move(ranges)}, threads);
}

std::size_t TcpSocket::backlog() const {
  return state_->backlog();
}

std::uint64_t TcpSocket::take_back_file() {
  return state_->take_back_file();
}

bool TcpSocket::is_delivered() const {
  return state_->is_delivered();
}

void TcpSocket::finish() {
  state_->finish();
}

Endpoint TcpSocket::local() const {
  return state_->local;
}

Endpoint TcpSocket::peer() const {
  return state_->peer;
}

const std::string& TcpSocket::identity() const {
  return state_->identity;
}

}  // namespace dmcast::io
