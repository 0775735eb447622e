#pragma once

#include <map>

#include "relay/node.hpp"
#include "server/media/live_source.hpp"
#include "server/preparer.hpp"

namespace dmcast::server {

/// What makes a node the server: it supplies the clips that the planner names, and reports on each.
class Library {
 public:
  /// Relative file names count from `media_folder`, or from the topology's folder if that is empty.
  Library(relay::Node& node, ClipCache cache, std::filesystem::path media_folder);

 private:
  /// The versions of a clip that the node holds, by key.
  using Provided = std::map<std::string, std::shared_ptr<const PreparedClip>>;

  struct Shelf {
    protocol::ClipEntry entry;
    std::size_t payload_size = 0;
    std::uint64_t reloads = 0;
    /// Tells what comes from the latest source from what an earlier one left on the loop.
    std::uint64_t order = 0;
    std::string newest_key;
    Provided provided;
    std::unique_ptr<LiveSource> live;
    protocol::Packet last_live_packet;
  };

  void configure(const protocol::Configuration& configuration);
  void open_file(Shelf& shelf);
  void open_live(Shelf& shelf);
  void reopen_broken_clips();
  Shelf* current(const std::string& name, std::uint64_t order);
  /// Returns how many it took from the node.
  std::size_t withdraw(Shelf& shelf, const std::function<bool(const Provided::value_type&)>& is_unwanted);

  relay::Node& node_;
  std::filesystem::path media_folder_;
  std::map<std::string, Shelf> shelves_;
  std::uint64_t orders_ = 0;
  io::Timer inspection_;
  Preparer preparer_;
};

}  // namespace dmcast::server
