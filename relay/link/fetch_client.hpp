#pragma once

#include "common/io/tcp_socket.hpp"
#include "relay/store/fetches.hpp"

namespace dmcast::relay::link {

/// A relay's end of the fetch link: a TLS connection to its parent, which it dials again whenever it is lost.
class FetchClient final : public store::Upstream {
 public:
  struct Handlers {
    std::function<void(const protocol::Fetch& fetch, const protocol::Packet& packet, bool first)> on_packet;
    std::function<void(protocol::StreamId id, bool whole)> on_ended;
    /// When it goes down, every fetch is lost without a word.
    std::function<void(bool up)> on_link;
    std::function<void(protocol::ByteView datagram)> on_tunnelled;
    /// After all that one read has brought.
    std::function<void(std::uint64_t packets, std::uint64_t bytes)> on_received;
  };
  /// Gets nothing if the link is lost first.
  using OnAnswer = std::function<void(std::optional<protocol::QueryAnswer>)>;

  struct Parent {
    Endpoint address;
    protocol::SharedKey key;

    bool operator==(const Parent&) const = default;
  };

  FetchClient(io::Loop& loop, Handlers handlers);

  /// A parent that is silent for `patience`, while something is awaited, is taken to be gone.
  void connect(const std::optional<Parent>& parent, Duration patience);
  /// The way has just opened, so an attempt that is under way need not be waited for.
  void dial_now();
  bool linked() const override { return linked_; }
  /// Why it is not.
  const std::string& error() const { return error_; }

  void fetch(const protocol::Fetch& fetch) override;
  void cancel(protocol::StreamId id) override;
  /// For these, the link must be up.
  void query(protocol::Query query, OnAnswer on_answer);
  void backfill(protocol::Backfill request, protocol::BackfillHandlers handlers);
  void set_tunnel(bool open) { socket_->send(protocol::encode_frame(protocol::Tunnel{open})); }
  void send_tunnelled(std::span<const protocol::Datagram> burst);
  /// Asks for a sign of life.
  void probe();

 private:
  struct Awaited {
    protocol::Fetch fetch;
    bool begun = false;
  };

  void dial();
  void send(const protocol::FetchMessage& message);
  void receive(std::string_view data);
  void take(protocol::FetchMessage& message);
  void take(const protocol::HopPacket& hop);
  void watch();
  void close(const std::string& why);

  io::Loop& loop_;
  Handlers handlers_;
  std::optional<Parent> parent_;
  Duration patience_{};
  std::optional<io::TcpSocket> socket_;
  protocol::FrameReader frames_;
  std::uint64_t tunnelled_bytes_ = 0;  // which the engine counts, and on_received has yet to leave out
  bool linked_ = false;
  std::string error_;
  Duration back_off_{};
  std::optional<Duration> silent_since_;  // while an answer is due
  bool probed_ = false;
  std::map<protocol::StreamId, Awaited> fetches_;
  std::map<std::uint32_t, OnAnswer> queries_;
  std::map<protocol::StreamId, protocol::BackfillHandlers> backfills_;
  std::uint32_t last_query_ = 0;
  io::Timer redial_;
  io::Timer watch_;
};

}  // namespace dmcast::relay::link
