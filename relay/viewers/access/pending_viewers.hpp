#pragma once

#include <functional>
#include <map>

#include "common/io/loop.hpp"
#include "common/protocol/messages.hpp"
#include "common/protocol/rtcp.hpp"
#include "relay/engine/sink.hpp"
#include "relay/viewers/access/catalog.hpp"

namespace dmcast::relay::viewers::access {

/// Why a viewer is not served.
struct Refusal {
  enum class Kind { forbidden, not_found, taken, full, unavailable };

  Kind kind = Kind::unavailable;
  std::string why;
  std::optional<Duration> retry_after;
};

/// What the viewers' side needs of its node.
class Host {
 public:
  virtual ~Host() = default;

  virtual ClusterTime now() const = 0;
  virtual const Catalog& catalog() const = 0;
  /// Whether the run has begun. Until then no request is known, and none is refused.
  virtual bool running() const = 0;
  /// Returns false if the planner is out of reach.
  virtual bool tell_planner(protocol::Message message) = 0;

  /// Sends the planner a status now.
  virtual void report_now() = 0;

  /// As in engine::OutputTable.
  virtual const protocol::OutputSpec* find_request(const std::string& request) const = 0;
  virtual bool attach(protocol::StreamId id, engine::Sink& sink,
                      std::optional<protocol::PacketNumber> resume_at) = 0;
  virtual void detach(protocol::StreamId id, const engine::Sink& sink) = 0;
  virtual void repair(const protocol::Nack& nack) = 0;
};

class ViewerLease;

/// Where every viewer, whatever its protocol, waits until the node has an output for it.
class PendingViewers {
 public:
  PendingViewers(io::Loop& loop, Host& host) : loop_(loop), host_(host) {}

  Host& host() const { return host_; }

  /// Lets in those whom the host's new configuration provides for.
  void configured();
  void declined(const protocol::Declined& declined);

  /// The requests of the unbooked viewers.
  std::vector<std::string> visits() const;
  /// The booked requests whose clients are waiting.
  std::vector<std::string> collectors() const;

 private:
  friend class ViewerLease;

  io::Loop& loop_;
  Host& host_;
  std::multimap<std::string, ViewerLease*> leases_;  // by request
};

/// One viewer's claim on an output. Destroying it stops the stream and gives back what it took.
class ViewerLease {
 public:
  /// One of them is called, once, and never from the constructor. Either may destroy the visit.
  struct Handlers {
    std::function<void(const protocol::OutputSpec&)> on_admitted;
    std::function<void(const Refusal&)> on_refused;
  };

  /// Asks the planner for an unbooked stream.
  ViewerLease(PendingViewers& pending, const protocol::PlayRequest& play_request, Handlers handlers);
  /// Collects a booked request.
  ViewerLease(PendingViewers& pending, std::string request, Handlers handlers);
  ViewerLease(const ViewerLease&) = delete;
  ViewerLease& operator=(const ViewerLease&) = delete;
  ~ViewerLease();

  /// Starts the stream of a visit that was admitted. The sink must outlive the visit.
  void play(engine::Sink& sink, std::optional<protocol::PacketNumber> resume_at = std::nullopt);

 private:
  friend class PendingViewers;

  void check();
  void refuse(const Refusal& refusal);
  bool waiting() const { return static_cast<bool>(handlers_.on_refused); }

  PendingViewers& pending_;
  bool booked_;
  std::multimap<std::string, ViewerLease*>::iterator place_;
  Handlers handlers_;
  io::Timer timer_;
  Refusal refusal_;  // given when the timer fires
  std::optional<protocol::StreamId> stream_;
  engine::Sink* sink_ = nullptr;
};

}  // namespace dmcast::relay::viewers::access
