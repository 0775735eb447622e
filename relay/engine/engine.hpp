#pragma once

#include <map>
#include <memory>
#include <string>
#include <unordered_map>

#include "relay/engine/output.hpp"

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
  void provide(const std::string& clip, std::shared_ptr<const protocol::PacketSource> file);
  /// Takes the next packet of a live clip whose source is this node.
  void ingest(const std::string& clip, const protocol::Packet& packet, ClusterTime now);

  /// Takes a datagram from the port that `hop` sends from.
  void receive(const Endpoint& from, protocol::ByteView datagram, ClusterTime now);

  /// Does all that is due.
  void advance(ClusterTime now);
  ClusterTime deadline() const;

  /// The output that serves a request, if it is still to come or running.
  const protocol::OutputSpec* find_request(const std::string& request) const;
  /// Sends an output to a viewer's sink; false if somebody is collecting it already.
  bool attach(protocol::StreamId id, Sink& sink,
              std::optional<protocol::PacketNumber> resume_at = std::nullopt);
  void detach(protocol::StreamId id, const Sink& sink);
  void repair(const protocol::Nack& nack);

  bool idle() const { return inputs_.empty() && outlets_.empty(); }
  protocol::EngineStatus status(ClusterTime now) const;
  /// What has begun or ended for viewers since the last call.
  std::vector<protocol::ViewerReport> take_reports() { return std::exchange(deliveries_, {}); }

 private:
  struct Outlet {
    Output output;
    std::optional<DatagramSink> sink;  // unless a viewer brings its own
  };
  struct Wake {
    ClusterTime time;
    Output* output;

    bool operator<(const Wake& other) const { return time > other.time; }  // earliest on top
  };
  struct Early {
    Endpoint from;
    std::vector<std::uint8_t> datagram;
    ClusterTime arrived;
  };

  ClipSupply& supply_of(const std::string& clip) {
    return supplies_.try_emplace(clip, memory_).first->second;
  }
  void assign_openings(const protocol::Assignment& assignment);
  void assign_inputs(const protocol::Assignment& assignment);
  void assign_outputs(const protocol::Assignment& assignment, ClusterTime now);
  void assign_output(const protocol::OutputSpec& spec);
  void forget_unused_clips();
  void reschedule();
  bool receive_packet(const Endpoint& from, const protocol::HopPacket& hop, ClusterTime now);
  bool receive_feedback(const Endpoint& from, const protocol::Feedback& feedback, ClusterTime now);
  void accept(Input& input, const protocol::HopPacket& hop, ClusterTime now);
  void test_parent(ClusterTime now);
  void sweep(ClusterTime now);
  Bytes buffered() const;

  protocol::DatagramSender& hop_;
  protocol::DatagramSender& push_;
  std::pmr::memory_resource& memory_;
  protocol::EngineStatus status_;
  std::vector<protocol::ViewerReport> deliveries_;
  Output::Context context_;

  std::map<std::string, ClipSupply> supplies_;  // outlives the inputs and outputs that point into it
  std::unordered_map<protocol::StreamId, Input> inputs_;
  std::unordered_map<protocol::StreamId, Outlet> outlets_;
  std::unordered_map<std::string, protocol::StreamId> requests_;
  std::vector<Wake> wakes_;   // a heap, with one entry for each output that has a deadline
  std::vector<Early> early_;  // packets that overtook the assignment that announces them

  std::optional<Endpoint> parent_;
  std::vector<Endpoint> children_;
  int unanswered_echoes_ = 0;
  ClusterTime echo_at_ = never;
  ClusterTime repair_at_ = never;
  ClusterTime sweep_at_ = never;
};

}  // namespace dmcast::relay::engine
