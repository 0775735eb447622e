#pragma once

#include "relay/engine/input_table.hpp"
#include "relay/engine/output_table.hpp"
#include "relay/engine/path_probe.hpp"

namespace dmcast::relay::engine {

/// A node's whole data path, the same on the server and on a relay. It does no I/O: it is given
/// datagrams and the time, hands datagrams to senders, and says when it must next be called.
class Engine {
 public:
  /// `hop` talks to other daemons, `push` to players. Rings take their blocks from `memory`.
  Engine(protocol::DatagramSender& hop, protocol::DatagramSender& push,
         std::size_t burst_limit = protocol::max_burst,
         std::pmr::memory_resource& memory = *std::pmr::new_delete_resource());

  /// Converges on an assignment. Streams that stay in it carry on undisturbed.
  void assign(const protocol::Assignment& assignment, ClusterTime now);

  /// Makes a prepared file the source of a clip, or withdraws it if `file` is null.
  void provide(const std::string& clip, std::shared_ptr<const protocol::ClipFile> file);
  /// Takes the next packet of a live clip whose source is this node.
  void ingest(const std::string& clip, const protocol::Packet& packet, ClusterTime now);
  /// Takes a datagram from the port that `hop` sends from.
  void receive(const Endpoint& from, protocol::ByteView datagram, ClusterTime now);

  /// Does all that is due.
  void advance(ClusterTime now);
  ClusterTime deadline() const;

  Supplies& supplies() { return supplies_; }
  PathProbe& probe() { return probe_; }
  InputTable& inputs() { return inputs_; }
  OutputTable& outputs() { return outputs_; }
  const OutputTable& outputs() const { return outputs_; }

  /// Counts what has come by the fetch link.
  void count_fetched(std::uint64_t packets, std::uint64_t bytes) {
    status_.received.packets += packets;
    status_.received.bytes += bytes;
  }

  /// What viewers have been sent by no output.
  void count_sent(std::uint64_t packets, std::uint64_t bytes) {
    status_.sent.packets += packets;
    status_.sent.bytes += bytes;
  }

  const protocol::ReceiveCounts& received() const { return status_.received; }
  bool has_children() const { return !children_.empty(); }
  bool idle() const { return inputs_.empty() && outputs_.empty(); }
  protocol::EngineStatus status(ClusterTime now) const;
  /// The viewers' streams that are due, and have had nothing to send for some seconds.
  std::vector<protocol::StreamId> starving(ClusterTime now) const;
  /// What has begun or ended for viewers since the last call.
  std::vector<protocol::ViewerReport> take_reports() { return std::exchange(reports_, {}); }

 private:
  struct Early {
    Endpoint from;
    std::vector<std::uint8_t> datagram;
    ClusterTime arrived;
  };

  bool receive_feedback(const Endpoint& from, const protocol::Feedback& feedback, ClusterTime now);
  void sweep_soon(ClusterTime now);
  void sweep(ClusterTime now);

  protocol::DatagramSender& hop_;
  protocol::DatagramSender& push_;
  protocol::EngineStatus status_;
  std::vector<protocol::ViewerReport> reports_;
  Output::Context context_;

  store::BlockPool pool_;
  Supplies supplies_{pool_};
  std::map<std::string, SupplyPtr> files_;
  InputTable inputs_{supplies_, status_.received};
  OutputTable outputs_{supplies_, context_, hop_, push_};
  std::vector<Early> early_;  // packets that overtook the assignment that announces them

  PathProbe probe_;
  std::set<Endpoint> children_;
  ClusterTime sweep_at_ = never;
  ClusterTime free_at_ = never;
};

}  // namespace dmcast::relay::engine
