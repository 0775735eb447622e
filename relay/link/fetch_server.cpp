#include "relay/link/fetch_server.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "common/io/tcp_socket.hpp"

namespace dmcast::relay::link {
namespace {

using protocol::Urgency;

/// Spare fetches queue no more than the link has lately taken in this time, since that delays all that is
/// urgent.
constexpr Duration spare_queue_time = 40ms;
constexpr std::size_t least_spare_backlog = std::size_t{8} << 10;
constexpr std::size_t most_backlog = std::size_t{256} << 10;
/// Beyond this, tunnelled datagrams are dropped as a router would, and backfills are put off.
constexpr std::size_t overflowing_backlog = std::size_t{2} << 20;
constexpr std::size_t most_fetches = 100'000;
/// Connections that have not yet proved a key.
constexpr std::size_t most_strangers = 256;
/// Of each urgency, only the first spare fetch is sent. This many are open, so that the next is ready.
constexpr std::size_t spare_fetches_open = 3;

}  // namespace

class FetchServer::Child : public std::enable_shared_from_this<Child> {
 public:
  Child(FetchServer& server, Descriptor socket)
      : server_(server),
        socket_(server.loop_, std::move(socket), server.tls_,
                {[this](std::string_view data) { receive(data); },
                 [this](io::TcpSocket::Stage, const std::string&) { leave(); }}),
        tidy_(server.loop_, [this] { alias_ ? close_ended() : leave(); }) {
    server.lacks_bbr_ = !socket_.tune_for_bulk();
    tidy_.after(30s);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    for (Stream& stream : streams_) close(stream);
    if (tunnels_) set_tunnel(false);
  }

  bool is_stranger() const { return !alias_; }
  bool is_former_peer() const {
    return alias_ && server_.peers_.find_by_fetch_identity(socket_.identity()) == nullptr;
  }
  void leave() {
    std::erase_if(server_.children_, [&](const auto& child) { return child.get() == this; });
  }

 private:
  struct Stream final : engine::Sink {
    Stream(Child& child, protocol::Fetch fetch) : child(child), fetch(std::move(fetch)) {}

    std::size_t send(const engine::Burst& burst) override { return child.send(*this, burst); }
    engine::Patience patience() const override {
      return fetch.urgency == Urgency::reserved && !fetch.unlimited ? engine::Patience::fetch
                                                                    : engine::Patience::bulk;
    }
    bool joins_midway() const override { return false; }
    void end(engine::Ending ending) override { child.end(*this, ending == engine::Ending::finished); }

    Child& child;
    protocol::Fetch fetch;
    std::optional<protocol::StreamId> output;
    bool ended = false;
  };

  void receive(std::string_view data) {
    if (!alias_) {
      const protocol::Peer* peer = server_.peers_.find_by_fetch_identity(socket_.identity());
      if (peer == nullptr) return leave();
      // It has given its earlier link up, though no word of that may have come.
      std::erase_if(server_.children_, [&](const auto& child) { return child->alias_ == peer->alias; });
      alias_ = peer->alias;
    }
    try {
      frames_.add(data);
      while (const auto frame = frames_.next()) {
        if (const auto* message = std::get_if<protocol::FetchMessage>(&*frame)) take(*message);
        if (const auto* tunnelled = std::get_if<protocol::Tunnelled>(&*frame))
          server_.peers_.receive_tunnelled(*alias_, tunnelled->datagram);
      }
    } catch (const BadInput& error) {
      log::warn("closing the fetch link from {}: {}", to_string(socket_.peer()), error.what());
      return leave();
    }
    close_ended();
  }

  void take(const protocol::FetchMessage& message) {
    if (const auto* fetch = std::get_if<protocol::Fetch>(&message)) {
      if (streams_.size() >= most_fetches) throw BadInput("it asks for too much at once");
      Stream& stream = streams_.emplace_back(*this, *fetch);
      fetch->urgency == Urgency::reserved ? open(stream) : queue_of(fetch->urgency).push_back(&stream);
    } else if (const auto* cancel = std::get_if<protocol::FetchCancel>(&message)) {
      const auto stream =
          std::ranges::find(streams_, cancel->id, [](const Stream& one) { return one.fetch.id; });
      if (stream != streams_.end()) end(*stream, false);
    } else if (const auto* query = std::get_if<protocol::Query>(&message)) {
      server_.host_.look_up(*query, [weak = weak_from_this(), id = query->id](protocol::QueryAnswer answer) {
        answer.id = id;
        if (const auto child = weak.lock()) child->socket_.send(protocol::encode_frame(answer));
      });
    } else if (const auto* request = std::get_if<protocol::Backfill>(&message)) {
      backfill(*request);
    } else if (const auto* tunnel = std::get_if<protocol::Tunnel>(&message)) {
      set_tunnel(tunnel->open);
    } else if (std::holds_alternative<protocol::KeepAlive>(message) && socket_.backlog() == 0) {
      socket_.send(protocol::encode_frame(message));
    }
  }

  void backfill(const protocol::Backfill& request) {
    if (socket_.backlog() > overflowing_backlog)
      return socket_.send(protocol::encode_frame(protocol::FetchEnded{request.id, false}));
    const auto frames = std::make_shared<std::string>();
    server_.host_.backfill(
        request,
        {[frames, id = request.id](const protocol::Packet& packet) {
           protocol::append_frame(*frames, protocol::HopPacket{id, packet});
         },
         [frames, id = request.id, weak = weak_from_this()](bool answered) {
           if (const auto child = weak.lock())
             child->socket_.send(*frames + protocol::encode_frame(protocol::FetchEnded{id, answered}));
         }});
  }

  void set_tunnel(bool open) {
    tunnels_ = open;
    const auto send = [this](std::span<const protocol::Datagram> burst) {
      std::string frames;
      for (const protocol::Datagram& datagram : burst) protocol::append_frame(frames, datagram);
      if (socket_.backlog() <= overflowing_backlog) socket_.send(frames);
    };
    server_.peers_.set_tunnel(*alias_, open ? send : PeerLinks::Tunnel());
  }

  bool has_room_for_spare() {
    if (const Duration now = monotonic_now(); now >= counted_at_ + spare_queue_time) {
      const std::size_t taken = std::exchange(queued_, socket_.backlog());
      const auto lately = static_cast<std::size_t>(
          spare_queue_time * static_cast<std::int64_t>(taken - std::min(taken, queued_)) /
          (now - counted_at_));
      spare_backlog_ =
          std::clamp(std::max(lately, spare_backlog_ / 2), least_spare_backlog, most_backlog / 2);
      counted_at_ = now;
    }
    return socket_.backlog() <= spare_backlog_;
  }

  std::vector<Stream*>& queue_of(Urgency urgency) {
    return queues_.at(static_cast<std::size_t>(urgency) - 1);
  }

  void open(Stream& stream) {
    if (stream.output || stream.ended) return;
    stream.output = server_.host_.open_fetch(stream.fetch, stream);
    if (!stream.output) end(stream, false);
  }

  void close(Stream& stream) {
    stream.ended = true;
    if (stream.output) server_.host_.detach(*stream.output, stream);
  }

  std::size_t send(const Stream& stream, const engine::Burst& burst) {
    if (stream.ended || socket_.backlog() > most_backlog) return 0;
    if (stream.fetch.urgency != Urgency::reserved) {
      const auto first = std::ranges::find_if(queues_, [](const auto& queue) { return !queue.empty(); });
      if (first->front() != &stream || !has_room_for_spare()) return 0;
    }
    std::string frames;
    for (const protocol::Packet& packet : burst.packets)
      protocol::append_frame(frames, protocol::HopPacket{stream.fetch.id, packet});
    socket_.send(frames);
    queued_ += frames.size();
    return burst.packets.size();
  }

  /// The engine may be calling, so its output is closed later.
  void end(Stream& stream, bool whole) {
    if (std::exchange(stream.ended, true)) return;
    if (stream.fetch.urgency != Urgency::reserved) std::erase(queue_of(stream.fetch.urgency), &stream);
    socket_.send(protocol::encode_frame(protocol::FetchEnded{stream.fetch.id, whole}));
    tidy_.after(0s);
  }

  void close_ended() {
    // The next are opened first, so that a segment which both need stays in memory.
    for (const std::vector<Stream*>& queue : queues_) {
      for (std::size_t i = 0; i < std::min(queue.size(), spare_fetches_open); ++i) open(*queue[i]);
    }
    streams_.remove_if([&](Stream& stream) {
      if (stream.ended) close(stream);
      return stream.ended;
    });
  }

  FetchServer& server_;
  io::TcpSocket socket_;
  io::Timer tidy_;
  protocol::FrameReader frames_;
  std::optional<Endpoint> alias_;  // once it has proved a key
  bool tunnels_ = false;
  std::size_t queued_ = 0;  // the backlog at `counted_at_`, and what fetches have added
  Duration counted_at_{};
  std::size_t spare_backlog_ = least_spare_backlog;
  std::list<Stream> streams_;
  std::array<std::vector<Stream*>, 3> queues_;  // the spare fetches, by urgency
};

FetchServer::FetchServer(io::Loop& loop, PeerLinks& peers, Host& host)
    : loop_(loop),
      peers_(peers),
      tls_(io::Tls::accepting([&peers](const std::string& identity) {
        const protocol::Peer* peer = peers.find_by_fetch_identity(identity);
        return peer != nullptr ? std::optional(protocol::fetch_key(peer->key).key) : std::nullopt;
      })),
      host_(host) {}
FetchServer::~FetchServer() = default;

std::optional<std::uint16_t> FetchServer::listen(const Endpoint& local) {
  if (std::exchange(asked_, local) != local) listener_.reset();
  for (const Endpoint& address : {local, Endpoint{local.ip, 0}}) {
    try {
      if (!listener_)
        listener_.emplace(loop_, address, "fetches",
                          [this](Descriptor socket, const Endpoint&) { accept(std::move(socket)); });
      return listener_->local().port;
    } catch (const Failure& error) {
      log::warn("{}", error.what());
    }
  }
  return std::nullopt;
}

void FetchServer::drop_former_peers() {
  std::erase_if(children_, [](const auto& child) { return child->is_former_peer(); });
}

void FetchServer::accept(Descriptor socket) {
  // The oldest stranger makes room, so that idle connections cannot lock the children out.
  const auto is_stranger = [](const auto& child) { return child->is_stranger(); };
  if (static_cast<std::size_t>(std::ranges::count_if(children_, is_stranger)) >= most_strangers)
    children_.erase(std::ranges::find_if(children_, is_stranger));
  children_.push_back(std::make_shared<Child>(*this, std::move(socket)));
}

}  // namespace dmcast::relay::link
