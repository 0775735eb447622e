#pragma once

#include <deque>
#include <filesystem>

#include "common/io/worker.hpp"
#include "relay/node_store.hpp"
#include "relay/viewers/access/catalog.hpp"

namespace dmcast::relay {

/// The clips' posters and subtitles. The server has them in a folder. A relay fetches each when it is first
/// asked for, and keeps it; those of the clips that it holds it fetches unasked, so that they are there
/// without the link.
class Attachments {
 public:
  /// Told an empty text if the attachment is not to be had.
  using OnContent = std::function<void(const std::string& content)>;

  /// A relay may have no folder.
  Attachments(io::Loop& loop, const viewers::access::Catalog& catalog, NodeStore& store,
              std::filesystem::path folder, bool is_server);

  /// It may answer at once.
  void get(const protocol::AttachmentId& id, OnContent on_content);

 private:
  const std::set<protocol::AttachmentId>& named();
  void fetch_some();
  void deliver(const protocol::AttachmentId& id, const std::string& content);
  void tidy();
  io::Worker& worker();

  io::Loop& loop_;
  const viewers::access::Catalog& catalog_;
  NodeStore& store_;
  std::filesystem::path folder_;
  std::set<protocol::AttachmentId> named_;  // by the catalogue
  std::uint64_t named_at_ = 0;              // its revision
  std::uint64_t tidied_at_ = 0;
  std::map<protocol::AttachmentId, std::string> in_memory_;
  std::deque<protocol::AttachmentId> by_age_;
  std::size_t memory_ = 0;
  std::set<protocol::AttachmentId> seen_;  // since the daemon started, and so on disk
  std::map<protocol::AttachmentId, std::vector<OnContent>> awaited_;
  std::deque<protocol::AttachmentId> to_fetch_;
  int fetching_ = 0;
  io::Timer timer_;
  std::optional<io::Worker> worker_;
};

}  // namespace dmcast::relay
