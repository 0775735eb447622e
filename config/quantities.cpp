#include <charconv>
#include <cmath>
#include <map>

#include "common/base/error.hpp"
#include "config/text.hpp"
#include "config/values.hpp"

namespace dmcast::config {
namespace {

using Units = std::map<std::string, double, std::less<>>;

constexpr double longest_seconds = 10 * 366 * 86400.0;
constexpr double largest_quantity = 1e15;

/// A number and the unit that follows it, such as the "30m" of "1h30m".
struct Term {
  double number = 0;
  std::string_view unit;
};

bool begins_number(char c) {
  return (c >= '0' && c <= '9') || c == '.';
}

/// Empty if the text is not a run of terms. Numbers are decimal, even with a leading zero.
std::vector<Term> split_terms(std::string_view whole) {
  std::string_view text = trimmed(whole);
  if (text.starts_with('-') || text.starts_with("\u2212")) throw BadInput("{} is negative", in_quotes(whole));
  if (text.find(',') != std::string_view::npos) {
    throw BadInput("the comma in {} is ambiguous; write 1.5 for a fraction and 1500 for thousands",
                   in_quotes(whole));
  }
  if (text.starts_with('+')) text.remove_prefix(1);
  std::vector<Term> terms;
  while (!text.empty()) {
    Term term;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), term.number);
    if (!begins_number(text[0]) || error != std::errc{}) return {};
    text.remove_prefix(static_cast<std::size_t>(end - text.data()));
    const std::size_t unit_size = std::min(text.find_first_of("0123456789"), text.size());
    term.unit = trimmed(text.substr(0, unit_size));
    text.remove_prefix(unit_size);
    terms.push_back(term);
  }
  return terms;
}

std::optional<double> factor_of(std::string_view unit, const Units& units) {
  const auto found = units.find(to_lower(unit));
  return found == units.end() ? std::nullopt : std::optional(found->second);
}

/// Each of `names` after each prefix, such as "k" and "Mi".
Units with_prefixes(std::initializer_list<const char*> names) {
  Units units;
  for (const std::string name : names) {
    units[name] = 1;
    double power = 1;
    for (const std::string prefix : {"k", "m", "g", "t"}) {
      units[prefix + name] = std::pow(1000, power);
      units[std::string(prefix).append("i").append(name)] = std::pow(1024, power++);
    }
  }
  return units;
}

std::optional<double> clock_seconds(const std::vector<Term>& terms, std::string_view text) {
  if (terms.size() == 2 && terms[1].unit.empty()) {
    throw BadInput("{} may be hours and minutes or minutes and seconds; write all three, as in 00:02:00",
                   in_quotes(text));
  }
  if (terms.size() != 3 || terms[1].unit != ":" || !terms[2].unit.empty()) return {};
  if (terms[1].number >= 60 || terms[2].number >= 60) return {};
  return terms[0].number * 3600 + terms[1].number * 60 + terms[2].number;
}

std::optional<double> sum_of_seconds(const std::vector<Term>& terms) {
  static const Units units{{"us", 1e-6},   {"\u00b5s", 1e-6}, {"ms", 1e-3},   {"msec", 1e-3},  {"s", 1},
                           {"sec", 1},     {"secs", 1},       {"second", 1},  {"seconds", 1},  {"m", 60},
                           {"min", 60},    {"mins", 60},      {"minute", 60}, {"minutes", 60}, {"h", 3600},
                           {"hr", 3600},   {"hrs", 3600},     {"hour", 3600}, {"hours", 3600}, {"d", 86400},
                           {"day", 86400}, {"days", 86400}};
  if (terms.size() == 1 && terms[0].unit.empty()) return terms[0].number;
  double seconds = 0;
  double previous = HUGE_VAL;
  for (const Term& term : terms) {
    const auto factor = factor_of(term.unit, units);
    if (!factor || *factor >= previous) return {};
    seconds += term.number * *factor;
    previous = *factor;
  }
  return seconds;
}

std::optional<Duration> as_duration(std::string_view text) {
  const auto terms = split_terms(text);
  if (terms.empty()) return {};
  const auto seconds = terms[0].unit == ":" ? clock_seconds(terms, text) : sum_of_seconds(terms);
  if (!seconds) return {};
  if (*seconds > longest_seconds) throw BadInput("{} is longer than ten years", in_quotes(text));
  return from_seconds(*seconds);
}

std::optional<std::int64_t> as_count(std::string_view text, const Units& units, double scale = 1) {
  const auto terms = split_terms(text);
  const auto factor = terms.size() == 1 ? factor_of(terms[0].unit, units) : std::nullopt;
  if (!factor) return {};
  const double count = terms[0].number * *factor * scale;
  if (count > largest_quantity) throw BadInput("{} is too large", in_quotes(text));
  return std::llround(count);
}

std::optional<std::int64_t> as_byte_count(std::string_view text) {
  static const Units units = with_prefixes({"b", "byte", "bytes"});
  return as_count(text, units);
}

std::optional<std::int64_t> as_bits_per_second(std::string_view text) {
  static const Units units = with_prefixes({"bit/s", "bits/s", "bit/sec", "bit", "bits", "bps", "b/s"});
  if (trimmed(text).ends_with("B/S"))
    throw BadInput("{} may be bits or bytes; write Mbit/s or MB/s", in_quotes(text));
  const bool in_bytes = trimmed(text).ends_with("B/s") || trimmed(text).ends_with("Bps");
  return as_count(text, units, in_bytes ? 8 : 1);
}

}  // namespace

Duration parse_duration(std::string_view text) {
  if (const auto duration = as_duration(text)) return *duration;
  throw BadInput("{} is not a duration, such as 90s, 2min, 1h30m or 00:02:00", in_quotes(text));
}

Bytes parse_size(std::string_view text) {
  if (const auto bytes = as_byte_count(text)) return {*bytes};
  throw BadInput("{} is not a size, such as 512MB or 2GiB", in_quotes(text));
}

BitRate parse_bit_rate(std::string_view text) {
  if (const auto rate = as_bits_per_second(text)) return {*rate};
  throw BadInput("{} is not a bit rate, such as 4Mbit/s or 800kbps", in_quotes(text));
}

std::int64_t parse_whole_number(std::string_view text) {
  const auto terms = split_terms(text);
  if (terms.size() != 1 || !terms[0].unit.empty() || terms[0].number != std::floor(terms[0].number)) {
    throw BadInput("{} is not a whole number", in_quotes(text));
  }
  if (terms[0].number > largest_quantity) throw BadInput("{} is too large", in_quotes(text));
  return std::llround(terms[0].number);
}

Bandwidth parse_bandwidth(std::string_view text) {
  static const Units streams{{"", 1}, {"stream", 1}, {"streams", 1}};
  if (const auto rate = as_bits_per_second(text)) return BitRate{*rate};
  const auto count = as_count(text, streams);
  if (count && static_cast<double>(*count) == split_terms(text)[0].number) return Streams{*count};
  throw BadInput("{} is neither a whole number of streams nor a bit rate, such as 40Mbit/s", in_quotes(text));
}

Memory parse_memory(std::string_view text) {
  if (const auto terms = split_terms(text); terms.size() == 1 && terms[0].number > 0) {
    const auto [number, unit] = terms[0];
    // Container and Java settings write megabytes as "512m", so only a small number of "m" is minutes.
    if (unit.empty() || unit == "M" || (unit == "m" && number >= 64)) {
      throw BadInput("{0} may be minutes or bytes; write {1}min or {1}MB", in_quotes(text), number);
    }
  }
  if (const auto bytes = as_byte_count(text)) return Bytes{*bytes};
  if (const auto duration = as_duration(text)) return *duration;
  throw BadInput("{} is neither a duration of video, such as 9min, nor a size, such as 2GiB",
                 in_quotes(text));
}

}  // namespace dmcast::config
