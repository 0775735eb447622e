#pragma once

#include <map>

#include "relay/node.hpp"
#include "server/catalog/preparer.hpp"
#include "server/live/live_source.hpp"

namespace dmcast::server::catalog {

/// What makes a node the server: it supplies the clips that the planner names, and reports on each.
class Catalog {
 public:
  /// Relative file names count from `media_folder`, or from the topology's folder if that is empty.
  Catalog(relay::Node& node, cache::ClipCache cache, std::filesystem::path media_folder);

 private:
  /// The versions of a clip that the node holds, by key.
  using Provided = std::map<std::string, std::shared_ptr<const cache::PreparedClip>>;

  struct Clip {
    protocol::ClipEntry entry;
    std::size_t payload_size = 0;
    std::uint64_t reloads = 0;
    /// Tells what comes from the latest source from what an earlier one left on the loop.
    std::uint64_t order = 0;
    std::string newest_key;
    Provided provided;
    std::unique_ptr<live::LiveSource> live;
    protocol::Packet last_live_packet;
  };

  void configure(const protocol::Configuration& configuration);
  void open_file(Clip& held);
  void open_live(Clip& held);
  void reopen_broken_clips();
  Clip* current(const std::string& name, std::uint64_t order);
  /// Returns how many it took from the node.
  std::size_t withdraw(Clip& held, const std::function<bool(const Provided::value_type&)>& is_unwanted);

  relay::Node& node_;
  std::filesystem::path media_folder_;
  std::map<std::string, Clip> clips_;
  std::uint64_t orders_ = 0;
  io::Timer inspection_;
  Preparer preparer_;
};

}  // namespace dmcast::server::catalog
