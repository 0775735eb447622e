#pragma once

#include "common/io/http.hpp"
#include "relay/viewers/access/host.hpp"
#include "relay/viewers/hls/segment_list.hpp"

namespace dmcast::relay::viewers::hls {

/// The lists of the clips that are being watched. It keeps those of live clips up to date, by asking the
/// server.
class SegmentLists {
 public:
  struct Entry {
    SegmentList list;
    /// The playlists that were last asked for, by their first and their end number.
    std::map<std::pair<std::uint64_t, std::uint64_t>, io::CompressedText> playlists;
    ClusterTime used_at;
    bool live = false;
    bool asking = false;
  };
  /// Null if the list is not to be had. It is good for the time of the call.
  using OnEntry = std::function<void(Entry*)>;

  SegmentLists(io::Loop& loop, access::Host& host) : host_(host), timer_(loop, [this] { tick(); }) {}

  Entry* find(const std::string& key);
  /// It may answer at once.
  void load(const protocol::ClipEntry& clip, OnEntry on_entry);

 private:
  Entry& add(const std::string& key);
  void ask_for_listing(const std::string& key, Duration from, const OnEntry& on_entry);
  void tick();

  access::Host& host_;
  std::map<std::string, Entry> entries_;
  io::Timer timer_;
};

}  // namespace dmcast::relay::viewers::hls
