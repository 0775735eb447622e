#pragma once

#include "common/protocol/fetch.hpp"
#include "common/protocol/rtcp.hpp"
#include "relay/engine/clip_supply.hpp"
#include "relay/engine/sink.hpp"
#include "relay/viewers/access/catalog.hpp"
#include "relay/viewers/access/held_files.hpp"

namespace dmcast::relay::viewers::access {

/// Why a viewer is not served.
struct Refusal {
  enum class Kind { forbidden, not_found, revoked, taken, full, unavailable };

  Kind kind = Kind::unavailable;
  std::string why;
  std::optional<Duration> retry_after;
};

/// What the viewers' side needs of its node.
class Host {
 public:
  virtual ~Host() = default;

  virtual const std::string& name() const = 0;
  virtual ClusterTime now() const = 0;
  virtual const Catalog& catalog() const = 0;
  /// Whether the run has begun. Until then no request is known, and none is refused.
  virtual bool running() const = 0;

  /// Whether the control link is up, and the planner has lately been heard on it.
  virtual bool hears_planner() const = 0;
  /// Dropped if the control link is down.
  virtual void tell_planner(protocol::Message message) = 0;
  /// Sends the planner a status now.
  virtual void report_now() = 0;

  /// Answers from what this node and those above it know. It may answer at once.
  virtual void look_up(const protocol::Query& query,
                       std::function<void(protocol::QueryAnswer)> on_answer) = 0;
  /// Adds an output without the planner, for a viewer whom look_up() has said that it can serve.
  virtual const protocol::OutputSpec& serve_alone(const std::string& request, const protocol::ClipEntry& clip,
                                                  const protocol::PlayRequest& wanted) = 0;

  /// The packets of the clip with that key that the node has at hand.
  virtual engine::SupplyPtr supply_of(const std::string& key) = 0;
  /// Brings what the disk has of a stretch into that supply, and keeps it there while the result lives.
  virtual std::shared_ptr<void> load(const engine::SupplyPtr& supply, Duration from, Duration until) = 0;
  /// Null if the node has no disk, or its viewers come by TLS.
  virtual HeldFiles* held_files() = 0;
  /// Whether `memory` has room beyond what is promised.
  virtual bool has_spare_memory() const = 0;
  /// Fetches a little of a live clip's past, if the link has room. It may answer at once.
  virtual void backfill(const protocol::Backfill& request, protocol::BackfillHandlers handlers) = 0;
  /// The digests of the clips that play without the link.
  virtual std::set<std::string> held_clips() const = 0;

  /// As in engine::OutputTable.
  virtual const protocol::OutputSpec* find_request(const std::string& request) const = 0;
  virtual bool attach(protocol::StreamId id, engine::Sink& sink,
                      std::optional<protocol::PacketNumber> resume_at) = 0;
  virtual void detach(protocol::StreamId id, const engine::Sink& sink) = 0;
  virtual void repair(const protocol::Nack& nack) = 0;
};

}  // namespace dmcast::relay::viewers::access
