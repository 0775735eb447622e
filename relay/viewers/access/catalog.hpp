#pragma once

#include <map>

#include "common/protocol/messages.hpp"

namespace dmcast::relay::viewers::access {

/// The clips that a node knows of.
class Catalog {
 public:
  using Clips = std::map<std::string, protocol::ClipEntry, std::less<>>;

  void apply(const protocol::Configuration& configuration);

  /// Rises with each change.
  std::uint64_t revision() const { return revision_; }
  const std::string& guide_url() const { return guide_url_; }
  /// By name.
  const Clips& all() const { return by_name_; }
  /// Also finds a name that was put in lower case, as Debian's VLC does with an RTSP URL.
  const protocol::ClipEntry* find(std::string_view name) const;
  const protocol::ClipEntry* find_key(std::string_view key) const;
  std::vector<const protocol::ClipEntry*> with_digest(std::string_view digest) const;

 private:
  using Index = std::multimap<std::string, const protocol::ClipEntry*, std::less<>>;

  void remove(const std::string& name);

  std::uint64_t revision_ = 0;
  std::string guide_url_;
  Clips by_name_;
  Index by_lower_name_;
  Index by_digest_;
};

}  // namespace dmcast::relay::viewers::access
