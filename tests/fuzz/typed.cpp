// What people type: values with units, addresses, URLs and topologies.

#include <set>

#include "common/base/endpoint.hpp"
#include "common/base/text.hpp"
#include "common/base/url.hpp"
#include "config/load.hpp"
#include "config/values.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

/// to_string rounds for people, to three digits or more.
void expect_close(std::int64_t read, std::int64_t again) {
  expect(read >= 0 && std::abs(read - again) <= read / 150, "a quantity reads back as it is printed");
}

void fuzz_units(std::string_view input) {
  using namespace config;
  if (const auto time = unless_refused([&] { return parse_duration(input); })) {
    expect_close(time->count(), parse_duration(to_string(*time)).count());
  }
  // At the upper limit, rounding for print would cross it.
  if (const auto size = unless_refused([&] { return parse_size(input); });
      size && size->count < 900'000'000'000'000) {
    expect_close(size->count, parse_size(to_string(*size)).count);
  }
  if (const auto rate = unless_refused([&] { return parse_bit_rate(input); })) {
    expect_close(rate->per_second, parse_bit_rate(to_string(*rate)).per_second);
    expect(parse_bandwidth(input) == Bandwidth(*rate), "a bit rate is a bandwidth");
  }
  if (const auto number = unless_refused([&] { return parse_whole_number(input); })) {
    expect(parse_whole_number(std::to_string(*number)) == *number, "a number reads back as it is printed");
  }
  if (const auto start = unless_refused([&] { return parse_start(input); }); start && start->index() == 1) {
    const WallTime date = std::get<WallTime>(*start);
    const auto again = unless_refused([&] { return std::get<WallTime>(parse_start(to_string(date))); });
    expect(again == std::chrono::floor<std::chrono::milliseconds>(date),
           "a date reads back as it is printed");
  }
  unless_refused([&] { return parse_bandwidth(input); });
  unless_refused([&] { return parse_memory(input); });
  unless_refused([&] { return parse_objective(input); });
}

Seeds units_seeds() {
  return {"1h30m",
          "2 days",
          "00:02:00.5",
          "1e3us",
          "512MB",
          "1.5GiB",
          "40Mbit/s",
          "5MB/s",
          "2 streams",
          "010",
          "2030-01-31T18:00:00.25Z",
          "1970-01-01 01:00+01:00",
          "2200-12-31T23:59:59-00:00",
          "max-memory"};
}

void fuzz_address(std::string_view input) {
  using namespace config;
  if (const auto address = unless_refused([&] { return parse_host_port(input); })) {
    expect(parse_host_port(to_string(*address)) == *address, "a host and port survive a round trip");
  }
  if (const auto push = unless_refused([&] { return parse_push(input); })) {
    expect(parse_push(to_string(*push)) == *push, "a destination survives a round trip");
  }
  if (const auto endpoint = unless_refused([&] { return Endpoint::parse(input); })) {
    expect(Endpoint::parse(to_string(*endpoint)) == *endpoint, "an endpoint survives a round trip");
  }
  if (const auto network = unless_refused([&] { return IpNetwork(input); })) {
    expect(network->contains(IpAddress::parse(split_once(input, '/').first).value()),
           "a network has its own address");
  }
  if (const auto id = unless_refused([&] { return parse_request_id(input); })) {
    expect(std::filesystem::path(id->c_str()).filename() == *id && *id != "..",
           "an id names a file in one folder");
  }
}

Seeds address_seeds() {
  return {"relay.example:7410", "[fe80::1%eth0]:0", "[2001:db8::1]:7410", "udp://@239.0.0.1:5000/",
          "192.0.2.1:7410",     "192.0.2.0/24",     "2001:db8::/33",      "room-\u00e4"};
}

void fuzz_url(std::string_view input) {
  expect(percent_decode(percent_encode(input)) == input, "any bytes survive percent-encoding");
  const auto url = unless_refused([&] { return Url::parse(input); });
  if (!url) return;
  const Url target = Url::parse(url->target);
  expect(url->path.starts_with('/') && target.path == url->path && target.query == url->query,
         "a URL and its request line mean the same");
}

Seeds url_seeds() {
  return {"rtsp://[2001:db8::1]:8554/a%20film?delay=3s&from=1%3A0#end", "HTTP://relay?x",
          "/clips.m3u?expires=1&signature="};
}

void fuzz_topology(std::string_view input) {
  const auto topology = unless_refused([&] { return config::parse_topology(input, "fuzz.yaml"); });
  if (!topology) return;
  expect(!topology->nodes.empty(), "a topology has its server");
  for (config::NodeId id = 1; id < topology->nodes.size(); ++id) {
    expect(topology->nodes[id].parent < id, "parents come before their children");
  }
  std::set<std::string> ids;
  for (const config::Request& request : topology->requests) {
    expect(request.at < topology->nodes.size() && request.clip < topology->clips.size(),
           "names are resolved");
    expect(ids.insert(config::parse_request_id(request.id)).second, "each request has an id of its own");
  }
}

Seeds topology_seeds() {
  const std::string least = "nodes: {s: {role: server}}\n";
  std::string utf16 = "\xff\xfe";
  for (const char c : least) utf16 += {c, '\0'};
  return {least, utf16, R"(version: 1
mtu: 1280
objective: traffic
x-edge: &edge {bandwidth: 40Mbit/s, memory: 2GiB, reserve: 1}
clips:
  a: {file: a.mp4, duration: 9min, bitrate: 4Mbps}
  b: {live: "udp://[::1]:5000", bitrate: 6Mbit/s}
nodes:
  s: {role: server, address: "s.example:7410"}
  c: {parent: s, bandwidth: 2, memory: 9min, latency: 300ms}
  d: {<<: *edge, parent: c, backup: {parent: s, bandwidth: 1}}
requests:
  - {id: r, at: d, clip: a, start: 2030-01-31T18:00:00Z}
  - {at: c, clip: b, delay: 30s, to: "rtp://127.0.0.1:5004"}
)"};
}

const Target units_target("units", fuzz_units, units_seeds);
const Target address_target("address", fuzz_address, address_seeds);
const Target url_target("url", fuzz_url, url_seeds);
const Target topology_target("topology", fuzz_topology, topology_seeds);

}  // namespace
}  // namespace dmcast::fuzz
