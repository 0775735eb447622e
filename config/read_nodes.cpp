#include <algorithm>

#include "config/sections.hpp"
#include "config/text.hpp"
#include "config/values.hpp"

namespace dmcast::config {
namespace {

constexpr Duration longest_latency = 1min;

/// A node as the file has it: its parents are still indexes in the file's order.
struct Draft {
  Fields fields;
  Node node;
  bool server = false;
};

bool parse_is_server(std::string_view text) {
  const std::string role = to_lower(text);
  if (role != "server" && role != "relay") throw BadInput("{} is neither server nor relay", in_quotes(text));
  return role == "server";
}

std::optional<Backup> read_backup(const Source& source, const Fields& node, const Names& names) {
  const Entry* entry = node.find("backup");
  if (entry == nullptr || entry->value.kind != Value::Kind::map) {
    const auto parent = node.get("backup", std::cref(names));
    return parent ? std::optional(Backup{*parent}) : std::nullopt;
  }
  const Fields fields(source, entry->value, "a backup", backup_keys);
  fields.require("parent", "a backup needs a \"parent\"");
  const auto bandwidth = fields.get("bandwidth", parse_bandwidth);
  const auto parent = fields.get("parent", std::cref(names));
  return parent ? std::optional(Backup{*parent, bandwidth}) : std::nullopt;
}

void check_reserve(const Fields& fields, const Node& node) {
  if (!node.reserve || !node.bandwidth) return;
  if (node.reserve->index() == node.bandwidth->index()) {
    if (*node.reserve > *node.bandwidth) fields.fault("reserve", "reserve: is more than the bandwidth");
  } else if (std::holds_alternative<Streams>(*node.bandwidth)) {
    fields.fault("reserve", "reserve: must be a number of streams, as the bandwidth is");
  }
}

/// One name, or a list of them.
std::vector<std::string> read_hold(const Source& source, const Fields& fields) {
  const Entry* entry = fields.find("hold");
  if (entry == nullptr || entry->value.kind == Value::Kind::null) return {};
  std::vector<std::string> names;
  for (const Value& item : entry->value.kind == Value::Kind::list ? source.document.items(entry->value)
                                                                  : std::span(&entry->value, 1)) {
    if (item.kind != Value::Kind::scalar) {
      source.faults.add(item.place,
                        "hold: expected the name of a clip, or a pattern in quotes such as \"Safety/*\"");
    } else {
      names.emplace_back(source.document.text(item));
    }
  }
  return names;
}

Store read_store(const Source& source, const Fields& fields) {
  Store store{.disk = fields.get("disk", parse_size).value_or(Bytes()),
              .read_ahead = fields.get("read_ahead", parse_duration).value_or(Store().read_ahead),
              .hold = read_hold(source, fields),
              .fill_hours = fields.get("fill_hours", parse_daily_hours),
              .monthly_data = fields.get("monthly_data", parse_size)};
  if (!store.hold.empty() && !fields.has("disk") && !fields.has("memory"))
    fields.fault("hold", "hold: needs room to keep the clips in; give the relay a `disk`, or `memory`");
  return store;
}

Draft read_draft(const Source& source, const Entry& entry, const Names& names) {
  // An empty value has no place of its own.
  const Value map = entry.value.kind == Value::Kind::null ? Value{.place = entry.place} : entry.value;
  const Fields fields(source, map, "a node", node_keys);
  const auto role = fields.get("role", parse_is_server);
  const bool server = role.value_or(false);
  Node node{.name = std::string(entry.key),
            .address = fields.get("address", parse_host_port),
            .latency = fields.get("latency", parse_duration).value_or(default_latency),
            .latency_given = fields.has("latency"),
            .credential = fields.get("credential", parse_whole_number)};
  if (node.credential == 0) fields.fault("credential", "credential: the numbers begin at 1");
  if (node.latency > longest_latency) {
    fields.fault("latency",
                 "latency: must be at most 1min; a bare number is seconds, so write 200ms for less");
  }
  if (server) {
    for (const std::string_view key : {"parent", "bandwidth", "reserve", "memory", "backup", "disk",
                                       "read_ahead", "hold", "fill_hours", "monthly_data"}) {
      if (fields.has(key))
        fields.fault(key, fmt::format("the server takes no \"{}\"; only a relay does", key));
    }
    return {fields, node, true};
  }
  if (role || !fields.has("role")) {
    fields.require("parent",
                   fmt::format("node {} needs a \"parent\", or \"role: server\"", in_quotes(entry.key)));
  }
  node.parent = fields.get("parent", std::cref(names));
  node.bandwidth = fields.get("bandwidth", parse_bandwidth);
  node.reserve = fields.get("reserve", parse_bandwidth);
  node.memory = fields.get("memory", parse_memory);
  node.backup = read_backup(source, fields, names);
  node.store = read_store(source, fields);
  check_reserve(fields, node);
  return {fields, node, false};
}

void report_cycle(const std::vector<Draft>& drafts, std::vector<NodeId> path, NodeId again) {
  path.erase(path.begin(), std::ranges::find(path, again));
  std::string names;
  for (const NodeId id : path) names += in_quotes(drafts[id].node.name) + " -> ";
  drafts[again].fields.fault("parent", fmt::format("parent: a cycle that never reaches the server: {}{}",
                                                   names, in_quotes(drafts[again].node.name)));
}

/// The file's order, but with the server first and each parent moved ahead of its children.
/// A cycle is reported and cut.
std::vector<NodeId> parents_first(std::vector<Draft>& drafts) {
  enum class Mark { unseen, on_path, placed };
  std::vector<Mark> marks(drafts.size(), Mark::unseen);
  std::vector<std::size_t> depths(drafts.size());
  std::vector<NodeId> order;
  for (NodeId id = 0; id < drafts.size(); ++id) {
    std::vector<NodeId> path;
    std::optional<NodeId> next = id;
    for (; next && marks[*next] == Mark::unseen; next = drafts[*next].node.parent) {
      marks[*next] = Mark::on_path;
      path.push_back(*next);
    }
    if (next && marks[*next] == Mark::on_path) {
      report_cycle(drafts, path, *next);
      drafts[path.back()].node.parent.reset();
    }
    std::ranges::reverse(path);
    for (const NodeId step : path) {
      Draft& draft = drafts[step];
      if (draft.node.parent) depths[step] = depths[*draft.node.parent] + 1;
      if (depths[step] == max_tree_depth + 1) {
        draft.fields.fault("parent",
                           fmt::format("parent: more than {} links from the server", max_tree_depth));
        draft.node.parent.reset();
        depths[step] = 0;
      }
      marks[step] = Mark::placed;
      order.push_back(step);
    }
  }
  std::stable_partition(order.begin(), order.end(), [&](NodeId id) { return drafts[id].server; });
  return order;
}

void check_backup(const std::vector<Draft>& drafts, NodeId id) {
  const Draft& draft = drafts[id];
  if (!draft.node.backup) return;
  if (draft.node.backup->parent == draft.node.parent) {
    draft.fields.fault("backup", "backup: is the relay's parent already; name another node");
  }
  for (std::optional<NodeId> above = draft.node.backup->parent; above; above = drafts[*above].node.parent) {
    if (*above == id)
      return draft.fields.fault("backup", "backup: cannot be the relay itself or one below it");
  }
}

void check_one_server(const Source& source, const std::vector<Draft>& drafts, Offset section) {
  const Draft* server = nullptr;
  for (const Draft& draft : drafts) {
    if (draft.server && server != nullptr) {
      draft.fields.fault("role", fmt::format("role: {} is the server already, and there is only one",
                                             in_quotes(server->node.name)));
    } else if (draft.server) {
      server = &draft;
    }
  }
  // A node without a parent has been reported, and is most likely the server.
  const bool explained = std::ranges::any_of(drafts, [](const Draft& draft) { return !draft.node.parent; });
  if (server == nullptr && !explained) source.faults.add(section, "no node has \"role: server\"");
}

}  // namespace

std::vector<Node> read_nodes(const Source& source, std::vector<Entry>& entries, Offset section) {
  const Names names("node", entries, source.faults);
  std::vector<Draft> drafts;
  drafts.reserve(entries.size());
  for (const Entry& entry : entries) drafts.push_back(read_draft(source, entry, names));
  check_one_server(source, drafts, section);
  const std::vector<NodeId> order = parents_first(drafts);
  for (const NodeId id : order) check_backup(drafts, id);

  std::vector<NodeId> new_ids(order.size());
  for (NodeId id = 0; id < order.size(); ++id) new_ids[order[id]] = id;
  std::vector<Node> nodes;
  std::vector<Entry> ordered;
  for (const NodeId id : order) {
    Node& node = nodes.emplace_back(drafts[id].node);
    if (node.parent) node.parent = new_ids[*node.parent];
    if (node.backup) node.backup->parent = new_ids[node.backup->parent];
    ordered.push_back(entries[id]);
  }
  entries = std::move(ordered);
  return nodes;
}

}  // namespace dmcast::config
