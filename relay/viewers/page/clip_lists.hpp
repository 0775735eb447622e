#pragma once

#include <functional>
#include <set>

#include "common/protocol/messages.hpp"

namespace dmcast::relay::viewers::page {

/// All that a list of clips is made from, so that it can be made on another thread.
struct ListSource {
  std::vector<protocol::ClipEntry> clips;
  std::set<std::string> held;  ///< Digests.
  std::string guide_url;
  std::string origin;  ///< Such as "http://dorm.example:8080".
  /// What to add to the link to a path: nothing, or its signature.
  std::function<std::string(const std::string& path)> query_for;
};

inline constexpr std::string_view poster_folder = "posters/";

/// /clips.json. Its URLs are relative.
std::string json_list(const ListSource& source);
/// /clips.m3u, as IPTV players read it.
std::string m3u_list(const ListSource& source);

}  // namespace dmcast::relay::viewers::page
