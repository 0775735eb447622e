#pragma once

#include <map>

#include "common/io/worker.hpp"
#include "server/catalog/host.hpp"
#include "server/live/live_source.hpp"

namespace dmcast::server::catalog {

/// The live clips: numbers and times what arrives from each source, and hands it to the node.
class LiveClips {
 public:
  explicit LiveClips(const Host& host) : host_(host), closer_(host.loop) {}

  /// Adds a clip or changes it. A source that stays the same is not disturbed.
  void set(const protocol::ClipEntry& entry, std::size_t payload_size);
  void remove(const std::string& name);

 private:
  /// What a source's thread posts to the loop goes here, or nowhere once the clip has changed.
  struct Clip {
    protocol::ClipEntry entry;
    std::size_t payload_size = 0;
    protocol::Packet last;
    std::shared_ptr<live::LiveSource> source;
  };

  live::LiveSource::Listener listener_for(const std::weak_ptr<Clip>& clip) const;

  const Host& host_;
  std::map<std::string, std::shared_ptr<Clip>> clips_;
  io::Worker closer_;  ///< A source may be slow to close, as in the middle of a name look-up.
};

}  // namespace dmcast::server::catalog
