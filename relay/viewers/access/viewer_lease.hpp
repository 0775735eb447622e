#pragma once

#include "relay/viewers/access/pending_viewers.hpp"

namespace dmcast::relay::viewers::access {

/// One viewer's claim on an output. Destroying it stops the stream and gives back what it took.
class ViewerLease {
 public:
  /// One of them is called, once, and never from the constructor. Either may destroy the lease.
  struct Handlers {
    /// Must call play().
    std::function<void(const protocol::OutputSpec&)> on_admitted;
    std::function<void(const Refusal&)> on_refused;
  };

  /// Asks the planner for an unbooked stream. Without the planner, the node serves what is held. If it
  /// `replaces` another request, the planner ends that one as it admits this one.
  ViewerLease(PendingViewers& pending, const protocol::PlayRequest& wanted, Handlers handlers,
              std::string replaces = "");
  /// Collects a booked request.
  ViewerLease(PendingViewers& pending, std::string request, Handlers handlers);
  ViewerLease(const ViewerLease&) = delete;
  ViewerLease& operator=(const ViewerLease&) = delete;
  ~ViewerLease();

  /// Starts the stream. The sink must outlive the lease.
  void play(engine::Sink& sink, std::optional<protocol::PacketNumber> resume_at = std::nullopt);
  const std::string& request() const { return place_->first; }
  bool is_booked() const { return !wanted_; }
  void repair(protocol::Nack nack) const;
  /// Asks the planner for another stream from that position on. If it refuses, the present one goes on.
  void rewind(Duration position, Handlers handlers);

 private:
  friend class PendingViewers;

  ViewerLease(PendingViewers& pending, std::string request, std::optional<protocol::PlayRequest> wanted,
              Handlers handlers);

  Host& host() const { return pending_.host_; }
  bool waiting() const { return static_cast<bool>(handlers_.on_refused); }

  bool is_live() const;
  void look_up(Duration position, void (ViewerLease::*then)());
  void ask();
  void await_planner();
  void serve_alone();
  void tell_if_alone();
  void tell();
  void await_rewind();
  void check();
  void admit(const protocol::OutputSpec& output);
  void refuse(const Refusal& refusal);
  /// Its sink may destroy the lease.
  void revoke();

  PendingViewers& pending_;
  std::optional<protocol::PlayRequest> wanted_;  // unless it is booked
  std::string replaces_;
  PendingViewers::Leases::iterator place_;
  Handlers handlers_;
  io::Timer timer_;
  bool retried_ = false;
  std::optional<Duration> rewind_to_;  // until the planner has been asked
  ClusterTime rewinding_until_;
  std::shared_ptr<ViewerLease*> self_ = std::make_shared<ViewerLease*>(this);  // for answers that come later
  protocol::QueryAnswer held_;
  ClusterTime asked_at_ = never;
  std::optional<ClusterTime> alone_since_;  // the start of its stream, if it was let in without the planner
  std::optional<protocol::StreamId> stream_;
  engine::Sink* sink_ = nullptr;
};

}  // namespace dmcast::relay::viewers::access
