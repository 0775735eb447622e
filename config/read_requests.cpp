#include <algorithm>

#include "common/base/crypto.hpp"
#include "config/sections.hpp"
#include "config/text.hpp"
#include "config/values.hpp"

namespace dmcast::config {
namespace {

/// A name as part of an id: itself if it is plain, or else its plain characters and a digest of it.
std::string id_part(std::string_view name) {
  constexpr std::size_t longest = 40;
  std::string part;
  for (const char c : name.substr(0, longest)) {
    const bool alphanumeric = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
    if (alphanumeric) {
      part += c;
    } else if (!part.empty() && part.back() != '-') {
      part += '-';
    }
  }
  if (part == name) return part;
  Digest digest;
  digest.add(as_bytes(name));
  return part + (part.empty() || part.back() == '-' ? "" : "-") + digest.hex().substr(0, 6);
}

template <typename Named>
std::vector<std::string> id_parts(const std::vector<Named>& all) {
  std::vector<std::string> parts;
  parts.reserve(all.size());
  for (const Named& one : all) parts.push_back(id_part(one.name));
  return parts;
}

std::string time_part(const Request& request) {
  std::string part = std::visit([](auto start) { return dmcast::to_string(start); }, request.start);
  std::erase_if(part, [](char c) { return c == ':' || c == '-'; });
  if (part.ends_with(".000Z")) part.erase(part.size() - 5, 4);
  return request.delay > 0s ? part + "_delay" + dmcast::to_string(request.delay) : part;
}

/// Each id depends on its own request alone, so that it survives edits to the rest of the file.
void make_up_ids(std::vector<Request>& requests, const Topology& topology) {
  const auto nodes = id_parts(topology.nodes);
  const auto clips = id_parts(topology.clips);
  std::unordered_map<std::string, int> uses;
  for (const Request& request : requests) uses[request.id] = 1;
  for (Request& request : requests) {
    if (!request.id.empty()) continue;
    const std::string stem =
        fmt::format("{}_{}_{}", nodes[request.at], clips[request.clip], time_part(request));
    int& count = uses[stem];
    request.id = stem;
    if (++count == 1) continue;
    while (!uses.emplace(request.id = fmt::format("{}_{}", stem, count), 1).second) ++count;
  }
}

Request read_request(const Fields& fields, const Topology& topology, const Names& nodes, const Names& clips) {
  fields.require("at", "a request needs \"at\", the node that it hangs from");
  fields.require("clip", "a request needs a \"clip\"");
  const auto clip = fields.get("clip", std::cref(clips));
  if (clip && topology.clips[*clip].live.empty()) {
    if (fields.has("delay")) {
      fields.fault("delay", "delay: only a live clip has one; use \"start\"");
    } else {
      fields.require("start", "a request needs a \"start\", such as 0s or 2min");
    }
  }
  return {.id = fields.get("id", parse_request_id).value_or(""),
          .at = fields.get("at", std::cref(nodes)).value_or(0),
          .clip = clip.value_or(0),
          .start = fields.get("start", parse_start).value_or(Duration{}),
          .delay = fields.get("delay", parse_duration).value_or(Duration{}),
          .to = fields.get("to", parse_push)};
}

}  // namespace

std::vector<Request> read_requests(const Source& source, const Value& list, const Topology& topology,
                                   const Names& nodes, const Names& clips) {
  if (list.kind == Value::Kind::null) return {};
  if (list.kind != Value::Kind::list) {
    source.faults.add(list.place, "requests must be a list; begin each with \"- \"");
    return {};
  }
  std::vector<Request> requests;
  requests.reserve(list.size);
  std::unordered_map<std::string, Offset> given_ids;
  for (const Value& item : source.document.items(list)) {
    const Fields fields(source, item, "a request", request_keys);
    const Request& request = requests.emplace_back(read_request(fields, topology, nodes, clips));
    if (request.id.empty()) continue;
    if (const auto [first, fresh] = given_ids.emplace(request.id, item.place); !fresh) {
      fields.fault("id", fmt::format("id: {} is taken by the request on line {}", in_quotes(request.id),
                                     source.faults.line_of(first->second)));
    }
  }
  if (source.faults.count() == 0) make_up_ids(requests, topology);
  return requests;
}

}  // namespace dmcast::config
