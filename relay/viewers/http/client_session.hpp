#pragma once

#include "common/io/http.hpp"
#include "relay/viewers/access/playback.hpp"
#include "relay/viewers/services.hpp"
#include "relay/viewers/session_list.hpp"

namespace dmcast::relay::viewers::http {

/// A dmcast-client: the answer describes a stream that goes by UDP, with repair. It leaves by hanging up.
class ClientSession final : public Session, access::Playback::Player {
 public:
  ClientSession(const Services& services, SessionList& list, io::TcpSocket connection, std::uint16_t port);

  /// `wanted` is a protocol::PlayRequest, or the id of a booked request.
  template <typename Wanted>
  void ask_for(const Wanted& wanted) {
    playback_.emplace(
        services_.pending, wanted,
        access::ViewerLease::Handlers{[this](const protocol::OutputSpec& output) { admit(output); },
                                      [this](const access::Refusal& refusal) { refuse(refusal); }});
  }

 private:
  std::size_t send(const engine::Burst& burst) override { return datagrams_.send(burst); }
  bool repairs() const override { return true; }
  bool is_reading() const override { return connection_.backlog() == 0; }
  void end(engine::Ending ending) override;

  void admit(const protocol::OutputSpec& output);
  void refuse(const access::Refusal& refusal);
  void receive(protocol::ByteView datagram);

  const Services& services_;
  CountedViewer counted_{services_};
  io::TcpSocket connection_;
  io::Timer hang_up_;
  engine::DatagramSink datagrams_;
  std::optional<RemotePort> remote_;
  std::optional<access::Playback> playback_;
};

}  // namespace dmcast::relay::viewers::http
