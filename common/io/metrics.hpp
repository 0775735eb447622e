#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "common/base/units.hpp"
#include "common/io/http.hpp"

namespace prometheus {
struct MetricFamily;
}

namespace dmcast::io {

/// One scrape's worth of Prometheus metrics. Each name gets the prefix "dmcast_".
class Metrics {
 public:
  using Labels = std::vector<std::pair<std::string, std::string>>;

  Metrics();
  ~Metrics();

  void counter(const std::string& name, const std::string& help, std::uint64_t value,
               const Labels& labels = {});
  void gauge(const std::string& name, const std::string& help, double value, const Labels& labels = {});
  /// `counts` has an entry for each bound and one for all beyond them; they are not cumulative.
  void histogram(const std::string& name, const std::string& help, std::span<const Duration> bounds,
                 std::span<const std::uint64_t> counts, Duration sum);

  HttpResponse response() const;

 private:
  std::vector<prometheus::MetricFamily> families_;
};

}  // namespace dmcast::io
