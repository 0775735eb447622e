#include "common/io/metrics.hpp"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <algorithm>
#include <limits>

namespace dmcast::io {
namespace {

using prometheus::MetricFamily;
using prometheus::MetricType;

prometheus::ClientMetric& add_sample(std::vector<MetricFamily>& families, const std::string& name,
                                     const std::string& help, MetricType type,
                                     const Metrics::Labels& labels) {
  auto family = std::ranges::find(families, "dmcast_" + name, &MetricFamily::name);
  if (family == families.end()) family = families.insert(family, {"dmcast_" + name, help, type, {}});
  prometheus::ClientMetric& sample = family->metric.emplace_back();
  for (const auto& [label, value] : labels) sample.label.push_back({label, value});
  return sample;
}

}  // namespace

Metrics::Metrics() = default;
Metrics::~Metrics() = default;

void Metrics::counter(const std::string& name, const std::string& help, std::uint64_t value,
                      const Labels& labels) {
  add_sample(families_, name, help, MetricType::Counter, labels).counter.value = static_cast<double>(value);
}

void Metrics::gauge(const std::string& name, const std::string& help, double value, const Labels& labels) {
  add_sample(families_, name, help, MetricType::Gauge, labels).gauge.value = value;
}

void Metrics::histogram(const std::string& name, const std::string& help, std::span<const Duration> bounds,
                        std::span<const std::uint64_t> counts, Duration sum) {
  auto& histogram = add_sample(families_, name, help, MetricType::Histogram, {}).histogram;
  histogram.sample_sum = to_seconds(sum);
  for (std::size_t i = 0; i < counts.size(); ++i) {
    histogram.sample_count += counts[i];
    histogram.bucket.push_back({histogram.sample_count, i < bounds.size()
                                                            ? to_seconds(bounds[i])
                                                            : std::numeric_limits<double>::infinity()});
  }
}

HttpResponse Metrics::response() const {
  return {200, "text/plain; version=0.0.4; charset=utf-8", prometheus::TextSerializer().Serialize(families_)};
}

}  // namespace dmcast::io
