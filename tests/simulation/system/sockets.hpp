#pragma once

#include <deque>

#include "common/base/files.hpp"
#include "common/protocol/credential.hpp"
#include "tests/simulation/system/simulator.hpp"

namespace dmcast::test {

/// What the kernels know of one end of a TCP connection.
struct TcpEnd : std::enable_shared_from_this<TcpEnd> {
  /// Bytes that have been written, or else the end of the stream.
  struct Segment {
    ClusterTime arrives;
    std::string data;
  };

  /// Queues bytes for the other end; none at all close the stream.
  void write(std::string data);
  /// Hands over what has arrived, unless the path is cut or this end is not reading.
  void pump();
  void pump_after(Duration delay);

  Host* host = nullptr;
  Host* other_host = nullptr;
  Endpoint local;
  Endpoint peer;
  std::weak_ptr<TcpEnd> other;
  ProgramPtr program;
  std::function<void(std::string_view data)> on_segment;
  std::deque<Segment> incoming;
  std::size_t unread = 0;       ///< Of `incoming`.
  protocol::SharedKey offered;  ///< By the other end.
  bool refused = false;
  bool reading = true;
  bool pump_due = false;
};

struct Simulator::Sockets {
  /// Far above any real descriptor, so that closing one does nothing.
  static constexpr int first_descriptor = 1 << 24;

  struct Bound {
    Endpoint local;
    ProgramPtr program;
    std::function<void()> on_readable;
    std::deque<std::pair<Endpoint, std::vector<std::uint8_t>>> datagrams;
    std::deque<std::shared_ptr<TcpEnd>> connections;
  };

  /// The socket of a living program at that address.
  Bound* find(int type, const Endpoint& local);
  /// Calls its watcher for as long as it has something to read.
  void notify(int descriptor);

  int next_descriptor = first_descriptor;
  std::map<int, Bound> bound;
  std::map<std::pair<int, Endpoint>, int> by_address;
  std::map<int, std::shared_ptr<TcpEnd>> accepted;
  std::map<Endpoint, std::weak_ptr<TcpEnd>> dialled;
};

}  // namespace dmcast::test
