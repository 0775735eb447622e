#pragma once

#include "common/io/http.hpp"
#include "relay/viewers/access/playback.hpp"
#include "relay/viewers/http/byte_range.hpp"
#include "relay/viewers/http_refusal.hpp"
#include "relay/viewers/services.hpp"
#include "relay/viewers/session_list.hpp"

namespace dmcast::relay::viewers::http {

/// An HTTP request that is answered for as long as its stream lasts. The viewer leaves by hanging up.
class HttpSession : public Session, protected access::Playback::Player {
 public:
  ~HttpSession() override { --services_.http_viewers; }

  /// `wanted` is a protocol::PlayRequest, or the id of a booked request.
  template <typename Wanted>
  void ask_for(const Wanted& wanted) {
    playback_.emplace(
        services_.pending, wanted,
        access::ViewerLease::Handlers{[this](const protocol::OutputSpec& output) { admit(output); },
                                      [this](const access::Refusal& refusal) { refuse(refusal); }});
  }

 protected:
  HttpSession(const Services& services, SessionList& list, io::TcpSocket connection);

  /// Writes the beginning of the answer, and calls play() or hang_up().
  virtual void admit(const protocol::OutputSpec& output) = 0;
  bool is_reading() const override { return connection_.backlog() == 0; }
  /// Ends the answer with what has been written, and the session once the viewer has hung up or time is up.
  void hang_up(Duration patience = 1s);

  const Services& services_;
  io::TcpSocket connection_;
  io::Timer hang_up_;
  std::optional<access::Playback> playback_;

 private:
  void refuse(const access::Refusal& refusal);
};

/// TS over HTTP, written straight from memory.
class TsSession final : public HttpSession {
 public:
  struct Answer {
    io::HttpResponse head;
    bool head_only = false;
    /// Without a length, chunks let a player tell the clip's end from a broken stream.
    bool chunked = false;
    /// With a length: the packet to begin with, the bytes of it to leave out, and how many to send.
    std::optional<protocol::PacketNumber> first_packet;
    std::size_t skipped = 0;
    std::uint64_t length = std::numeric_limits<std::uint64_t>::max();
    /// The key of the clip that the length is of.
    std::string key;
  };

  TsSession(const Services& services, SessionList& list, io::TcpSocket connection, Answer answer);

  /// For an answer without a stream.
  void send_head();

 private:
  void admit(const protocol::OutputSpec& output) override;
  std::size_t send(const engine::Burst& burst) override;
  Duration head_start() const override { return answer_.first_packet > 0 ? protocol::segment_length : 0s; }
  bool takes_long_bursts() const override { return true; }
  void end(engine::Ending ending) override;
  bool write(std::span<iovec> pieces, std::size_t size);
  void attend();

  Answer answer_;
  ClusterTime begins_;
  io::Timer timer_;
};

/// A dmcast-client: the answer describes a stream that goes by UDP, with repair.
class ClientSession final : public HttpSession {
 public:
  ClientSession(const Services& services, SessionList& list, io::TcpSocket connection, std::uint16_t port);

 private:
  void admit(const protocol::OutputSpec& output) override;
  std::size_t send(const engine::Burst& burst) override { return datagrams_.send(burst); }
  bool repairs() const override { return true; }
  void end(engine::Ending ending) override;
  void receive(protocol::ByteView datagram);

  engine::DatagramSink datagrams_;
  std::optional<RemotePort> remote_;
};

}  // namespace dmcast::relay::viewers::http
