#include <unistd.h>

#include "common/io/listener.hpp"
#include "common/io/tcp_socket.hpp"
#include "tests/simulation/system/sockets.hpp"

struct ssl_ctx_st {
  dmcast::protocol::SharedKey offered;
  dmcast::io::Tls::KeyFinder find;
};

namespace dmcast::test {

void TcpEnd::write(std::string data) {
  Simulator& simulator = Simulator::get();
  const auto receiver = other.lock();
  if (!receiver) return;
  if (simulator.on_tcp) simulator.on_tcp(*host, *other_host, data);
  const Duration delay = simulator.delay_between(*host, *other_host);
  receiver->unread += data.size();
  receiver->incoming.push_back({simulator.now() + delay, std::move(data)});
  receiver->pump_after(delay);
}

void TcpEnd::pump_after(Duration delay) {
  if (!on_segment || std::exchange(pump_due, true)) return;
  Simulator::get().after(delay, program, [self = shared_from_this()] { self->pump(); });
}

void TcpEnd::pump() {
  const Simulator& simulator = Simulator::get();
  pump_due = false;
  if (!reading || incoming.empty() || !on_segment) return;
  if (simulator.is_cut(*host, *other_host)) return pump_after(200ms);
  if (incoming.front().arrives > simulator.now())
    return pump_after(incoming.front().arrives - simulator.now());

  const std::string data = std::move(incoming.front().data);
  incoming.pop_front();
  unread -= data.size();
  if (!incoming.empty()) pump_after(0s);
  const auto handler = on_segment;
  handler(data);
}

}  // namespace dmcast::test

namespace dmcast::io {

/// Nothing is encrypted, but pre-shared keys are compared.
Tls::Tls() : context_(std::make_shared<ssl_ctx_st>()) {}

Tls Tls::offering(protocol::SharedKey key) {
  Tls tls;
  tls.context()->offered = std::move(key);
  return tls;
}

Tls Tls::accepting(KeyFinder find_key) {
  Tls tls;
  tls.context()->find = std::move(find_key);
  return tls;
}

Tls Tls::server(const std::filesystem::path& /*certificate*/, const std::filesystem::path& /*key*/) {
  return {};
}

Tls Tls::client(const std::filesystem::path& /*authority*/) {
  return {};
}

class TcpSocket::State : public std::enable_shared_from_this<State> {
 public:
  /// What a reader that has stopped still takes.
  static constexpr std::size_t kernel_buffer = 4096;

  State(Loop& loop, Handlers given)
      : handlers(std::make_shared<Handlers>(std::move(given))), program_(loop.state().program) {}

  void open(std::shared_ptr<test::TcpEnd> opened) {
    end = std::move(opened);
    end->program = program_;
    end->on_segment = [this](std::string_view data) {
      const auto self = shared_from_this();
      if (end->refused) return fail(Stage::handshake, "the key is not known");
      if (data.empty()) return fail(Stage::open, "");
      if (const auto current = handlers; !finishing) current->on_data(data);
    };
    end->pump_after(0s);
    if (!queued.empty()) end->write(std::exchange(queued, {}));
    if (finishing) end->write("");
  }

  void dial(const Endpoint& to) {
    test::Simulator& simulator = test::Simulator::get();
    test::Host& host = program_->host;
    test::Host* other = simulator.host_at(to.ip);
    const bool cut = other == nullptr || simulator.is_cut(host, *other);
    simulator.after(cut ? 1s : 2 * simulator.delay_between(host, *other), program_,
                    [self = shared_from_this(), to, cut] {
                      if (!self->handlers) return;
                      cut ? self->dial(to) : self->connect(to);
                    });
  }

  void send(std::string data) {
    if (finishing || data.empty() || !handlers || !program_->alive) return;
    if (end) return end->write(std::move(data));
    queued += data;
  }

  std::size_t backlog() const {
    const auto other = end ? end->other.lock() : nullptr;
    const bool held =
        other && (!other->reading || test::Simulator::get().is_cut(*end->host, *end->other_host));
    return held ? other->unread - std::min(other->unread, kernel_buffer) : queued.size();
  }

  void watch_backlog() {
    if (!handlers || !handlers->on_drained || backlog() == 0 || std::exchange(watches_backlog_, true)) return;
    test::Simulator::get().after(20ms, program_, [self = shared_from_this()] {
      self->watches_backlog_ = false;
      if (self->backlog() > 0) return self->watch_backlog();
      if (const auto current = self->handlers; current && current->on_drained) current->on_drained();
    });
  }

  void close() {
    if (!std::exchange(handlers, nullptr) || !end) return;
    end->on_segment = {};
    end->write("");
  }

  std::shared_ptr<Handlers> handlers;
  std::shared_ptr<test::TcpEnd> end;
  protocol::SharedKey offered;
  std::string queued;
  bool finishing = false;

 private:
  void connect(const Endpoint& to) {
    test::Simulator& simulator = test::Simulator::get();
    auto& sockets = simulator.sockets();
    auto* listener = sockets.find(SOCK_STREAM, to);
    if (listener == nullptr) return fail(Stage::connecting, "Connection refused");

    const auto ours = std::make_shared<test::TcpEnd>();
    const auto theirs = std::make_shared<test::TcpEnd>();
    ours->host = theirs->other_host = &program_->host;
    ours->other_host = theirs->host = simulator.host_at(to.ip);
    ours->local = theirs->peer = {program_->host.ip, program_->host.next_port += 2};
    ours->peer = theirs->local = to;
    theirs->offered = offered;
    ours->other = theirs;
    theirs->other = ours;
    sockets.dialled[ours->local] = ours;
    listener->connections.push_back(theirs);
    sockets.notify(sockets.by_address.at({SOCK_STREAM, to}));
    open(ours);
  }

  void fail(Stage stage, const std::string& why) {
    const auto current = handlers;
    close();
    current->on_close(stage, why);
  }

  test::ProgramPtr program_;
  bool watches_backlog_ = false;
};

TcpSocket::TcpSocket(Loop& loop, Descriptor socket, const std::optional<Tls>& tls,
                     Handlers handlers)  // NOLINT(performance-unnecessary-value-param)
    : state_(std::make_shared<State>(loop, std::move(handlers))) {
  const auto end = test::Simulator::get().sockets().accepted.extract(socket.get()).mapped();
  end->refused =
      tls && tls->context()->find && tls->context()->find(end->offered.identity) != end->offered.key;
  if (const auto other = end->other.lock()) other->refused = end->refused;
  state_->open(end);
}

TcpSocket::TcpSocket(Loop& loop, const std::string& host, std::uint16_t port, const std::optional<Tls>& tls,
                     Handlers handlers)
    : state_(std::make_shared<State>(loop, std::move(handlers))) {
  if (tls) state_->offered = tls->context()->offered;
  state_->dial({IpAddress::parse(host).value(), port});
}

TcpSocket::~TcpSocket() {
  if (state_) state_->close();
}

void TcpSocket::set_handlers(Handlers handlers) {
  if (state_->handlers) state_->handlers = std::make_shared<Handlers>(std::move(handlers));
}

bool TcpSocket::tune_for_bulk() {
  return true;
}

void TcpSocket::send(std::string_view data) {
  state_->send(std::string(data));
}

bool TcpSocket::try_send(std::span<const iovec> pieces) {
  if (backlog() > 0 || !state_->handlers) return false;
  std::string data;
  for (const iovec& piece : pieces) data.append(static_cast<const char*>(piece.iov_base), piece.iov_len);
  state_->send(std::move(data));
  return true;
}

void TcpSocket::send_file(std::string head,
                          FileRanges ranges,  // NOLINT(performance-unnecessary-value-param)
                          Worker* /*threads*/) {
  for (const FileRanges::Range& range : ranges.ranges) {
    std::string bytes(range.size, '\0');
    const ssize_t size =
        ::pread(ranges.file->get(), bytes.data(), bytes.size(), static_cast<off_t>(range.offset));
    head.append(bytes, 0, static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
  }
  state_->send(std::move(head));
}

std::size_t TcpSocket::backlog() const {
  state_->watch_backlog();
  return state_->backlog();
}

// A simulated socket has read the file already.
std::uint64_t TcpSocket::take_back_file() {
  return 0;
}

bool TcpSocket::is_delivered() const {
  const auto other = state_->end ? state_->end->other.lock() : nullptr;
  return !other || other->unread == 0;
}

void TcpSocket::finish() {
  if (!std::exchange(state_->finishing, true) && state_->end) state_->end->write("");
}

Endpoint TcpSocket::local() const {
  return state_->end ? state_->end->local : Endpoint();
}

Endpoint TcpSocket::peer() const {
  return state_->end ? state_->end->peer : Endpoint();
}

const std::string& TcpSocket::identity() const {
  return state_->end->offered.identity;
}

Listener::Listener(Loop& loop, const Endpoint& local, std::string_view purpose, OnAccept on_accept)
    : loop_(loop),
      socket_(bound_socket(SOCK_STREAM, local, purpose)),
      on_accept_(std::move(on_accept)),
      resume_(loop, {}) {
  watch_.emplace(loop_, socket_.get(), [this] { accept(); });
}

void Listener::accept() {
  auto& sockets = test::Simulator::get().sockets();
  auto& waiting = sockets.bound.at(socket_.get()).connections;
  const int descriptor = sockets.next_descriptor++;
  const auto end = sockets.accepted[descriptor] = waiting.front();
  waiting.pop_front();
  on_accept_(Descriptor(descriptor), end->peer);
  if (sockets.accepted.erase(descriptor) > 0) end->write("");  // it was turned away
}

}  // namespace dmcast::io
