#pragma once

#include <memory>
#include <unordered_map>

#include "common/base/units.hpp"

namespace dmcast::relay::viewers {

/// A viewer who has paused keeps its connection for this long.
inline constexpr Duration longest_pause = 12h;

/// A viewer's connection, of any protocol.
class Session {
 public:
  virtual ~Session() = default;
};

/// Owns the sessions of one port.
class SessionList {
 public:
  template <typename Kind, typename... Args>
  Kind& start(Args&&... args) {
    auto session = std::make_unique<Kind>(std::forward<Args>(args)...);
    Kind& started = *session;
    sessions_.emplace(&started, std::move(session));
    return started;
  }

  /// Destroys a session at once. It must not be in a call from the engine.
  void end(const Session& session) { sessions_.erase(&session); }

  std::size_t size() const { return sessions_.size(); }

 private:
  std::unordered_map<const Session*, std::unique_ptr<Session>> sessions_;
};

}  // namespace dmcast::relay::viewers
