#pragma once

#include "common/protocol/fetch.hpp"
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

  /// What this node and those above it have of a stored clip. It may answer at once.
  virtual void look_up(const protocol::Query& query,
                       std::function<void(protocol::QueryAnswer)> on_answer) = 0;
  /// Adds an output without the planner, for a viewer whom look_up() has said that it can serve.
  virtual const protocol::OutputSpec& serve_alone(const std::string& request, const protocol::ClipEntry& clip,
                                                  const protocol::PlayRequest& wanted) = 0;

  /// As in engine::OutputTable.
  virtual const protocol::OutputSpec* find_request(const std::string& request) const = 0;
  virtual bool attach(protocol::StreamId id, engine::Sink& sink,
                      std::optional<protocol::PacketNumber> resume_at) = 0;
  virtual void detach(protocol::StreamId id, const engine::Sink& sink) = 0;
  virtual void repair(const protocol::Nack& nack) = 0;
};

}  // namespace dmcast::relay::viewers::access
