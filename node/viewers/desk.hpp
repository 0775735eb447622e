#pragma once

#include <functional>
#include <map>

#include "control/messages.hpp"
#include "io/loop.hpp"
#include "stream/rtcp.hpp"
#include "stream/sink.hpp"

namespace dmcast::node {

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
  virtual const control::Configuration& configuration() const = 0;
  /// Returns false if the planner is out of reach.
  virtual bool tell_planner(control::Message message) = 0;

  /// As in stream::Engine.
  virtual const stream::OutputSpec* find_request(const std::string& request) const = 0;
  virtual bool attach(stream::StreamId id, stream::Sink& sink,
                      std::optional<stream::PacketNumber> resume_at) = 0;
  virtual void detach(stream::StreamId id, const stream::Sink& sink) = 0;
  virtual void repair(const stream::Nack& nack) = 0;
};

class Visit;

/// Where every viewer, whatever its protocol, waits until the node has an output for it.
class Desk {
 public:
  Desk(io::Loop& loop, Host& host) : loop_(loop), host_(host) {}

  Host& host() const { return host_; }
  const control::ClipEntry* find_clip(std::string_view name) const;

  /// Lets in those whom the host's new configuration provides for.
  void configured();
  void declined(const control::Declined& declined);

  /// The requests of the unbooked viewers.
  std::vector<std::string> visits() const;
  /// The booked requests whose clients are waiting.
  std::vector<std::string> collectors() const;

 private:
  friend class Visit;

  io::Loop& loop_;
  Host& host_;
  std::multimap<std::string, Visit*> visits_;  // by request
};

/// One viewer's claim on an output. Destroying it stops the stream and gives back what it took.
class Visit {
 public:
  /// One of them is called, once, and never from the constructor. Either may destroy the visit.
  struct Handlers {
    std::function<void(const stream::OutputSpec&)> on_admitted;
    std::function<void(const Refusal&)> on_refused;
  };

  /// Asks the planner for an unbooked stream.
  Visit(Desk& desk, const control::Wish& wish, Handlers handlers);
  /// Collects a booked request.
  Visit(Desk& desk, std::string request, Handlers handlers);
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;
  ~Visit();

  /// Starts the stream of a visit that was admitted. The sink must outlive the visit.
  void play(stream::Sink& sink, std::optional<stream::PacketNumber> resume_at = std::nullopt);

 private:
  friend class Desk;

  void check();
  void refuse(const Refusal& refusal);
  bool waiting() const { return static_cast<bool>(handlers_.on_refused); }

  Desk& desk_;
  bool booked_;
  std::multimap<std::string, Visit*>::iterator place_;
  Handlers handlers_;
  io::Timer timer_;
  Refusal verdict_;  // given when the timer fires
  std::optional<stream::StreamId> stream_;
  stream::Sink* sink_ = nullptr;
};

}  // namespace dmcast::node
