#include "stream/clip_info.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/error.hpp"

namespace dmcast::stream {

void to_json(nlohmann::json& json, const ClipInfo& info) {
  std::vector<std::pair<std::int64_t, std::uint64_t>> windows;
  for (const auto& window : info.profile.windows) windows.emplace_back(window.length.count(), window.packets);
  std::vector<std::int64_t> seek_points;
  for (const Duration point : info.seek_points) seek_points.push_back(point.count());
  json = {{"length_us", info.profile.length.count()},
          {"packets", info.profile.packets},
          {"payload_size", info.profile.payload_size},
          {"windows", windows},
          {"sha256", info.digest},
          {"seek_points_us", seek_points}};
}

void from_json(const nlohmann::json& json, ClipInfo& info) {
  info = {};
  ClipProfile& profile = info.profile;
  profile.length = Duration(json.at("length_us").get<std::int64_t>());
  json.at("packets").get_to(profile.packets);
  json.at("payload_size").get_to(profile.payload_size);
  for (const auto& window : json.at("windows")) {
    profile.windows.push_back(
        {Duration(window.at(0).get<std::int64_t>()), window.at(1).get<std::uint64_t>()});
  }
  json.at("sha256").get_to(info.digest);
  for (const auto& point : json.at("seek_points_us"))
    info.seek_points.emplace_back(point.get<std::int64_t>());

  const bool sound = profile.length > 0s && profile.length <= forever && profile.payload_size > 0 &&
                     profile.payload_size <= max_payload_size && !profile.windows.empty() &&
                     profile.windows.front().length > 0s && profile.windows.back().length <= forever &&
                     std::ranges::is_sorted(profile.windows, {}, &ClipProfile::Window::length) &&
                     std::ranges::is_sorted(info.seek_points);
  if (!sound) throw BadInput("a clip's description contradicts itself");
}

}  // namespace dmcast::stream
