#include "common/protocol/clip_info.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/error.hpp"
#include "common/protocol/json_number.hpp"

namespace dmcast::protocol {
namespace {

/// Far more than a disk holds, and few enough that the rates and sizes made from it do not overflow.
constexpr std::uint64_t most_packets_in_a_window = std::uint64_t{1} << 36;

bool is_sound(const ClipProfile& profile) {
  const auto& windows = profile.windows;
  return profile.length > 0s && profile.length <= forever && profile.payload_size > 0 &&
         profile.payload_size <= max_payload_size && !windows.empty() && windows.front().length > 0s &&
         windows.back().length >= std::min<Duration>(profile.length, 24h) &&
         windows.back().length <= forever && windows.back().packets <= most_packets_in_a_window &&
         std::ranges::is_sorted(windows, {}, &ClipProfile::Window::length) &&
         std::ranges::is_sorted(windows, {}, &ClipProfile::Window::packets);
}

bool rise_within(const std::vector<Duration>& points, Duration length) {
  return points.empty() || (points.front() >= 0s && points.back() < length && std::ranges::is_sorted(points));
}

}  // namespace

Duration seek_point_for(const std::vector<Duration>& seek_points, Duration position) {
  const auto after =
      std::ranges::upper_bound(seek_points, position + latest_due + 1ms);  // players round to that
  return after != seek_points.begin() ? *std::prev(after) : 0s;
}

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
  const auto time = [](const nlohmann::json& value) { return Duration(whole_number<std::int64_t>(value)); };
  info = {};
  ClipProfile& profile = info.profile;
  profile.length = time(json.at("length_us"));
  profile.packets = whole_number<std::uint64_t>(json.at("packets"));
  profile.payload_size = whole_number<std::size_t>(json.at("payload_size"));
  for (const auto& window : json.at("windows")) {
    profile.windows.push_back({time(window.at(0)), whole_number<std::uint64_t>(window.at(1))});
  }
  json.at("sha256").get_to(info.digest);
  for (const auto& point : json.at("seek_points_us")) info.seek_points.push_back(time(point));

  if (!is_sound(profile) || !rise_within(info.seek_points, profile.length)) {
    throw BadInput("a clip's description contradicts itself");
  }
}

}  // namespace dmcast::protocol
