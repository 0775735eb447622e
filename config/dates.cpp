#include <algorithm>

#include "common/base/error.hpp"
#include "config/text.hpp"
#include "config/values.hpp"

namespace dmcast::config {
namespace {

/// Reads a date and time from left to right. After a mismatch it stays failed.
class DateReader {
 public:
  explicit DateReader(std::string_view text) : rest_(text) {}

  bool skip(std::string_view one_of) {
    if (rest_.empty() || one_of.find(rest_[0]) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }
  void expect(std::string_view one_of) { failed_ |= !skip(one_of); }

  int number(int digits, int highest) {
    int value = 0;
    for (int i = 0; i < digits; ++i) value = value * 10 + digit();
    failed_ |= value > highest;
    return value;
  }

  Duration fraction() {
    Duration place = 100ms;
    Duration sum = digit() * place;
    while (at_digit()) sum += digit() * (place /= 10);
    return sum;
  }

  bool at_end() const { return rest_.empty(); }
  bool failed() const { return failed_; }

 private:
  bool at_digit() const { return !rest_.empty() && rest_[0] >= '0' && rest_[0] <= '9'; }
  int digit() {
    const int value = at_digit() ? rest_[0] - '0' : 0;
    expect("0123456789");
    return value;
  }

  std::string_view rest_;
  bool failed_ = false;
};

std::chrono::year_month_day read_day(DateReader& reader) {
  const std::chrono::year year{reader.number(4, 9999)};
  reader.expect("-");
  const int month = reader.number(2, 12);
  reader.expect("-");
  return year / month / reader.number(2, 31);
}

Duration read_time_of_day(DateReader& reader, int last_hour = 23) {
  Duration time = reader.number(2, last_hour) * 1h;
  reader.expect(":");
  time += reader.number(2, 59) * 1min;
  if (reader.skip(":")) time += reader.number(2, 60) * 1s;
  if (reader.skip(".")) time += reader.fraction();
  return time;
}

Duration read_zone(DateReader& reader) {
  reader.skip(" ");
  if (reader.skip("Zz")) return {};
  const bool west = reader.skip("-");
  if (!west) reader.expect("+");
  Duration offset = reader.number(2, 23) * 1h;
  reader.skip(":");
  if (!reader.at_end()) offset += reader.number(2, 59) * 1min;
  return west ? -offset : offset;
}

WallTime parse_date(std::string_view text) {
  DateReader reader(text);
  const auto day = read_day(reader);
  reader.expect("Tt ");
  const Duration time = read_time_of_day(reader);
  if (!reader.failed() && reader.at_end()) {
    throw BadInput("{} has no time zone; end it with Z for UTC, or an offset such as +02:00",
                   in_quotes(text));
  }
  const Duration zone = read_zone(reader);
  if (reader.failed() || !reader.at_end() || !day.ok()) {
    throw BadInput("{} is not a date and time, such as 2030-01-31T18:00:00Z", in_quotes(text));
  }
  // In UTC, as it is printed and stored.
  const WallTime date = std::chrono::sys_days(day) + time - zone;
  if (date < WallTime() || date >= std::chrono::sys_days(std::chrono::year{2201} / 1 / 1)) {
    throw BadInput("{} is not between the years 1970 and 2200", in_quotes(text));
  }
  return date;
}

}  // namespace

Start parse_start(std::string_view text) {
  text = trimmed(text);
  const bool dated = text.size() > 4 && text[4] == '-' && text.find_first_not_of("0123456789") == 4;
  if (dated) return parse_date(text);
  return parse_duration(text);
}

DailyHours parse_daily_hours(std::string_view text) {
  DateReader reader(trimmed(text));
  const Duration from = read_time_of_day(reader);
  reader.skip(" ");
  reader.expect("-");
  reader.skip(" ");
  const Duration until = read_time_of_day(reader, 24);
  if (!reader.failed() && reader.at_end())
    throw BadInput("{} has no time zone; end it with Z for UTC, or an offset such as +02:00",
                   in_quotes(text));
  const Duration zone = read_zone(reader);
  if (reader.failed() || !reader.at_end() || until > 24h)
    throw BadInput("{} is not a part of the day, such as 01:00-06:00+02:00", in_quotes(text));
  if (from == until)
    throw BadInput("{} ends when it begins; leave the key out to allow any time", in_quotes(text));
  return {(from - zone + 24h) % 24h, until > from ? until - from : until + 24h - from};
}

}  // namespace dmcast::config
