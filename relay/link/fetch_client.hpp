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
    /// After all that one read has brought.
    std::function<void(std::uint64_t packets, std::uint64_t bytes)> on_received;
  };
  /// Gets nothing if the link is lost first.
  using OnAnswer = std::function<void(std::optional<protocol::QueryAnswer>)>;

  FetchClient(io::Loop& loop, io::Tls tls, Handlers handlers);

  /// A parent that is silent for `patience`, while something is awaited, is taken to be gone.
  void connect(const std::optional<Endpoint>& parent, Duration patience);
  bool linked() const override { return linked_; }
  /// Why it is not.
  const std::string& error() const { return error_; }

  void fetch(const protocol::Fetch& fetch) override;
  void cancel(protocol::StreamId id) override;
  /// The link must be up.
  void query(protocol::Query query, OnAnswer on_answer);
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
  void watch();
  void close(const std::string& why);

  io::Loop& loop_;
  io::Tls tls_;
  Handlers handlers_;
  std::optional<Endpoint> parent_;
  Duration patience_{};
  std::optional<io::TcpSocket> socket_;
  protocol::FrameReader frames_;
  bool linked_ = false;
  std::string error_;
  Duration back_off_{};
  std::optional<Duration> silent_since_;  // while an answer is due
  bool probed_ = false;
  std::map<protocol::StreamId, Awaited> fetches_;
  std::map<std::uint32_t, OnAnswer> queries_;
  std::uint32_t last_query_ = 0;
  io::Timer redial_;
  io::Timer watch_;
};

}  // namespace dmcast::relay::link
