#include "planner/cli/inventory.hpp"

#include <yaml-cpp/yaml.h>

#include <deque>
#include <map>
#include <set>

#include "common/base/endpoint.hpp"
#include "common/base/log.hpp"
#include "config/load.hpp"
#include "planner/daemon/database.hpp"

namespace dmcast::planner::cli {
namespace {

bool is_plain(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '-' || c == '_' || c == '.';
}

struct Machine {
  std::string name;     ///< In the inventory.
  std::string address;  ///< Empty if the topology has none.
  const config::Node* server = nullptr;
  const config::Node* relay = nullptr;
};

/// The machines of a topology, with every parent before its children.
class Machines {
 public:
  explicit Machines(const config::Topology& topology);

  const std::deque<Machine>& all() const { return all_; }
  const Machine& for_planner(const std::string& given);

 private:
  Machine& add(const std::string& name, const std::string& address);

  std::deque<Machine> all_;
  std::set<std::string> names_{"all",          "ungrouped", "dmcast", "dmcast_planners", "dmcast_servers",
                               "dmcast_relays"};
  std::map<std::string, Machine*> by_address_;
  std::map<std::string, Machine*> by_node_;
};

Machines::Machines(const config::Topology& topology) {
  for (const config::Node& node : topology.nodes) {
    const std::string address = node.address ? node.address->host : "";
    const auto known = by_address_.find(address);
    Machine* machine = known != by_address_.end() ? known->second : nullptr;
    if (machine != nullptr && machine->relay != nullptr) {
      // They may be behind one router.
      log::warn("{} and {} are both at {}, but a machine runs one relay; give {} an ansible_host of its own",
                machine->relay->name, node.name, address, node.name);
      machine = nullptr;
    }
    if (machine == nullptr) machine = &add(node.name, address);
    (node.parent ? machine->relay : machine->server) = &node;
    by_node_[node.name] = machine;
  }
}

Machine& Machines::add(const std::string& name, const std::string& address) {
  // Ansible reads ports, ranges and patterns into other characters.
  std::string plain = name;
  std::ranges::replace_if(plain, std::not_fn(is_plain), '_');
  std::string unique = plain;
  for (int number = 2; !names_.insert(unique).second; ++number) unique = fmt::format("{}-{}", plain, number);
  Machine& machine = all_.emplace_back(Machine{unique, address});
  if (!address.empty()) by_address_.emplace(address, &machine);
  return machine;
}

const Machine& Machines::for_planner(const std::string& given) {
  if (by_node_.contains(given)) return *by_node_.at(given);
  if (by_address_.contains(given)) return *by_address_.at(given);
  if (given.empty() || (!IpAddress::parse(given) && !std::ranges::all_of(given, is_plain)))
    throw BadInput("--planner \"{}\" must be a node's name, or a machine's name or address without a port",
                   given);
  return add(given, given);
}

class InventoryWriter {
 public:
  std::string text() const { return std::string(out_.c_str()) + "\n"; }

  void begin(const std::string& key) { out_ << YAML::Key << key << YAML::Value << YAML::BeginMap; }
  void begin() { out_ << YAML::BeginMap; }
  void end() { out_ << YAML::EndMap; }

  void field(const std::string& key, std::int64_t number) {
    out_ << YAML::Key << key << YAML::Value << number;
  }
  void field(const std::string& key, const std::string& text) {
    out_ << YAML::Key << key << YAML::Value;
    write(text);
  }
  void list(const std::string& key, const std::set<std::string>& texts) {
    out_ << YAML::Key << key << YAML::Value << (texts.empty() ? YAML::Flow : YAML::Block) << YAML::BeginSeq;
    for (const std::string& text : texts) write(text);
    out_ << YAML::EndSeq;
  }
  void group(const std::string& name, const std::vector<const Machine*>& machines) {
    begin(name);
    out_ << YAML::Key << "hosts" << YAML::Value << (machines.empty() ? YAML::Flow : YAML::Block)
         << YAML::BeginMap;
    for (const Machine* machine : machines) {
      out_ << YAML::Key << YAML::DoubleQuoted << machine->name << YAML::Value;
      host(*machine, name != "dmcast_planners", name == "dmcast_servers" ? machine->server : machine->relay);
    }
    end();
    end();
  }

 private:
  void write(const std::string& text) {
    if (text.find('{') != std::string::npos) out_ << YAML::LocalTag("unsafe");  // or it would be a template
    out_ << YAML::DoubleQuoted << text;
  }

  void host(const Machine& machine, bool as_node, const config::Node* node) {
    if (machine.address.empty() && !as_node) out_ << YAML::Flow;
    begin();
    if (!machine.address.empty()) {
      field("ansible_host", machine.address);
      field("dmcast_address", machine.address);
    }
    if (as_node) {
      const std::string prefix = node->parent ? "dmcast_relay_" : "dmcast_server_";
      field(prefix + "name", node->name);
      if (node->address) field(prefix + "media_port", node->address->port);
      if (node->credential) field(prefix + "credential", *node->credential);
    }
    end();
  }

  YAML::Emitter out_;
};

/// Those that lie below the topology's folder. All others are taken to be on the server already.
std::set<std::string> files_to_copy(const config::Topology& topology) {
  std::set<std::string> files;
  for (const config::Clip& clip : topology.clips) {
    const std::filesystem::path file = clip.file.lexically_normal();
    if (std::error_code ignored; !file.empty() && file.is_relative() && *file.begin() != ".." &&
                                 std::filesystem::is_regular_file(topology.folder / file, ignored))
      files.insert(file.string());
  }
  return files;
}

}  // namespace

ExitStatus run_inventory(const InventoryArguments& arguments) {
  const config::Topology topology = config::load_topology(arguments.file, config::ClipFiles::elsewhere);
  Machines machines(topology);
  std::vector<const Machine*> planners;
  for (const std::string& given : arguments.planners) {
    if (const Machine* machine = &machines.for_planner(given); std::ranges::count(planners, machine) == 0)
      planners.push_back(machine);
  }
  if (planners.empty()) planners.push_back(&machines.all().front());
  if (!arguments.database.empty()) const daemon::Database checked(arguments.database);
  if (planners.size() > 1 && arguments.database.empty())
    log::warn("several planners need a database; give --database, or set dmcast_database for Ansible");
  std::set<config::NodeId> parents;
  for (const config::Node& node : topology.nodes) {
    if (node.parent && parents.insert(*node.parent).second && !topology.nodes[*node.parent].address)
      log::warn("{} feeds others, so give it an `address`", topology.nodes[*node.parent].name);
  }
  std::vector<const Machine*> relays;
  for (const Machine& machine : machines.all()) {
    if (machine.relay != nullptr) relays.push_back(&machine);
  }

  InventoryWriter out;
  out.begin();
  out.begin("dmcast");
  out.begin("vars");
  out.field("dmcast_inventory_version", 1);
  out.field("dmcast_topology", (topology.folder / std::filesystem::path(arguments.file).filename()).string());
  if (!arguments.database.empty()) out.field("dmcast_database", arguments.database);
  out.list("dmcast_clip_files", files_to_copy(topology));
  out.end();
  out.begin("children");
  out.group("dmcast_planners", planners);
  out.group("dmcast_servers", {&machines.all().front()});
  out.group("dmcast_relays", relays);
  out.end();
  out.end();
  out.end();
  fmt::print(
      "# Made by `dmcast inventory`. Put your own settings in group_vars/ and host_vars/ beside it.\n{}",
      out.text());
  return ExitStatus::done;
}

}  // namespace dmcast::planner::cli
