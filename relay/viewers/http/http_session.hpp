#pragma once

#include "common/io/http.hpp"
#include "relay/viewers/services.hpp"
#include "relay/viewers/session_list.hpp"

namespace dmcast::relay::viewers::http {

io::HttpResponse to_response(const access::Refusal& refusal);

/// An HTTP request that is answered for as long as its stream lasts. The viewer leaves by hanging up.
class HttpSession : public Session, protected engine::Sink {
 public:
  /// `wanted` is a protocol::Wish, or the id of a booked request.
  template <typename Wanted>
  void ask_for(const Wanted& wanted) {
    lease_.emplace(
        services_.pending, wanted,
        access::ViewerLease::Handlers{[this](const protocol::OutputSpec& output) { admit(output); },
                                      [this](const access::Refusal& refusal) { refuse(refusal); }});
  }

  /// Ends the answer with what has been written.
  void hang_up();

 protected:
  HttpSession(const Services& services, SessionList& list, io::TcpSocket connection);

  /// Writes the beginning of the answer.
  virtual void begin(const protocol::OutputSpec& output) = 0;
  void end(engine::Ending ending) override;

  const Services& services_;
  io::TcpSocket connection_;

 private:
  void admit(const protocol::OutputSpec& output);
  void refuse(const access::Refusal& refusal);

  io::Timer hang_up_;
  std::optional<access::ViewerLease> lease_;
};

/// TS over HTTP, written straight from the rings. In chunks, a player can tell the clip's end from a broken
/// stream.
class TsSession final : public HttpSession {
 public:
  TsSession(const Services& services, SessionList& list, io::TcpSocket connection, bool chunked)
      : HttpSession(services, list, std::move(connection)), chunked_(chunked) {}

  static io::HttpResponse head();

 private:
  void begin(const protocol::OutputSpec& output) override;
  std::size_t send(const engine::Burst& burst) override;
  void end(engine::Ending ending) override;

  bool chunked_;
};

/// A dmcast-client: the answer describes a stream that goes by UDP, with repair.
class ClientSession final : public HttpSession {
 public:
  ClientSession(const Services& services, SessionList& list, io::TcpSocket connection, std::uint16_t port);

 private:
  void begin(const protocol::OutputSpec& output) override;
  std::size_t send(const engine::Burst& burst) override { return datagrams_.send(burst); }
  bool repairs() const override { return true; }
  void end(engine::Ending ending) override;
  void receive(protocol::ByteView datagram);

  engine::DatagramSink datagrams_;
  std::optional<RemotePort> remote_;
};

}  // namespace dmcast::relay::viewers::http
