#pragma once

#include <functional>
#include <memory>

#include "common/io/loop.hpp"
#include "common/protocol/messages.hpp"

namespace dmcast::server::catalog {

/// What the catalogue needs of the node that it supplies. All is called on the loop.
struct Host {
  io::Loop& loop;
  /// Gives the packets for a stored clip's key, or takes them away if they are null.
  std::function<void(const std::string& key, std::shared_ptr<const protocol::ClipFile>)> provide;
  std::function<void(const std::string& key, const protocol::Packet&)> ingest;
  std::function<void(const protocol::ClipReport&)> report;
  std::function<ClusterTime(Duration monotonic)> cluster_time;
  /// Shows the text to the operator until the topic gets another. An empty one clears it.
  std::function<void(const std::string& topic, std::string text)> warn;
};

}  // namespace dmcast::server::catalog
