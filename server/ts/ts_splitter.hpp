#pragma once

#include "server/ts/program.hpp"
#include "server/ts/splitter.hpp"

namespace dmcast::server::ts {

/// Splits one program of a transport stream.
class TsSplitter final : public Splitter {
 public:
  TsSplitter(std::size_t stride, Listener listener) : finder_(stride), listener_(std::move(listener)) {}

  void add(ByteView bytes) override;
  Findings finish() override;

 private:
  struct Gatherer {
    ProgramMap::Stream stream;
    ByteString pes;
    std::size_t expected_size = 0;
    ByteString last_body;
    std::uint8_t last_counter = 0;
  };

  void take(ByteView bytes);
  void begin();
  void follow_map();
  void gather(const TsPacket& packet);
  void deliver(Gatherer& gatherer);

  PacketFinder finder_;
  Listener listener_;
  ProgramFollower program_;
  /// A capture may begin anywhere, so packets wait here until the tables have come.
  ByteString early_;
  bool begun_ = false;
  std::map<Pid, Gatherer> gatherers_;
  Findings findings_;
};

}  // namespace dmcast::server::ts
