#include "common/base/units.hpp"

#include <fmt/core.h>

#include <array>
#include <ctime>

namespace dmcast {
namespace {

std::string trimmed_decimal(double value, int decimals) {
  std::string text = fmt::format("{:.{}f}", value, decimals);
  text.erase(text.find_last_not_of('0') + 1);
  if (text.back() == '.') text.pop_back();
  return text;
}

std::string scaled(std::int64_t count, double step, const std::array<const char*, 5>& units) {
  auto value = static_cast<double>(count);
  std::size_t unit = 0;
  for (; value >= step && unit + 1 < units.size(); ++unit) value /= step;
  return trimmed_decimal(value, value < 10 ? 2 : 1) + units.at(unit);
}

}  // namespace

std::string to_string(Duration duration) {
  if (duration < 0s) return "-" + to_string(-duration);
  if (duration >= forever) return "forever";
  if (duration > 0s && duration < 1s) return trimmed_decimal(to_seconds(duration) * 1000, 3) + "ms";
  duration = std::chrono::round<std::chrono::milliseconds>(duration);
  std::string text;
  if (duration >= 1h) text += fmt::format("{}h", duration / 1h);
  if (duration % 1h >= 1min) text += fmt::format("{}min", duration % 1h / 1min);
  if (duration % 1min > 0s || text.empty()) text += trimmed_decimal(to_seconds(duration % 1min), 3) + "s";
  return text;
}

std::string to_string(Bytes bytes) {
  return scaled(bytes.count, 1024, {"B", "KiB", "MiB", "GiB", "TiB"});
}

std::string to_string(BitRate rate) {
  return scaled(rate.per_second, 1000, {"bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s"});
}

std::string to_string(WallTime time) {
  const auto whole = std::chrono::floor<std::chrono::seconds>(time);
  const std::time_t seconds = whole.time_since_epoch().count();
  std::tm utc{};
  gmtime_r(&seconds, &utc);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", utc.tm_year + 1900, utc.tm_mon + 1,
                     utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec, (time - whole) / 1ms);
}

}  // namespace dmcast
