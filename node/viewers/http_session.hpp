#pragma once

#include "io/http.hpp"
#include "node/viewers/services.hpp"
#include "node/viewers/session_list.hpp"

namespace dmcast::node {

io::HttpResponse to_response(const Refusal& refusal);

/// An HTTP request that is answered for as long as its stream lasts. The viewer leaves by hanging up.
class HttpSession : public Session, protected stream::Sink {
 public:
  /// `wanted` is a control::Wish, or the id of a booked request.
  template <typename Wanted>
  void ask_for(const Wanted& wanted) {
    visit_.emplace(services_.desk, wanted,
                   Visit::Handlers{[this](const stream::OutputSpec& output) { admit(output); },
                                   [this](const Refusal& refusal) { refuse(refusal); }});
  }

  /// Ends the answer with what has been written.
  void hang_up();

 protected:
  HttpSession(const Services& services, SessionList& list, io::Connection connection);

  /// Writes the beginning of the answer.
  virtual void begin(const stream::OutputSpec& output) = 0;
  void end(stream::Ending ending) override;

  const Services& services_;
  io::Connection connection_;

 private:
  void admit(const stream::OutputSpec& output);
  void refuse(const Refusal& refusal);

  io::Timer hang_up_;
  std::optional<Visit> visit_;
};

/// TS over HTTP, written straight from the rings. In chunks, a player can tell the clip's end from a broken
/// stream.
class TsSession final : public HttpSession {
 public:
  TsSession(const Services& services, SessionList& list, io::Connection connection, bool chunked)
      : HttpSession(services, list, std::move(connection)), chunked_(chunked) {}

  static io::HttpResponse head();

 private:
  void begin(const stream::OutputSpec& output) override;
  std::size_t send(const stream::Burst& burst) override;
  void end(stream::Ending ending) override;

  bool chunked_;
};

/// A dmcast-client: the answer describes a stream that goes by UDP, with repair.
class ClientSession final : public HttpSession {
 public:
  ClientSession(const Services& services, SessionList& list, io::Connection connection, std::uint16_t port);

 private:
  void begin(const stream::OutputSpec& output) override;
  std::size_t send(const stream::Burst& burst) override { return datagrams_.send(burst); }
  bool repairs() const override { return true; }
  void end(stream::Ending ending) override;
  void receive(stream::ByteView datagram);

  stream::DatagramSink datagrams_;
  std::optional<RemotePort> remote_;
};

}  // namespace dmcast::node
