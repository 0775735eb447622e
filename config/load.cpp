#include "config/load.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>

#include "common/base/files.hpp"
#include "config/sections.hpp"
#include "config/text.hpp"
#include "config/values.hpp"

namespace dmcast::config {
namespace {

/// Stops just past the size limit, since a pipe may never end.
std::string read_topology_bytes(const std::filesystem::path& file) {
  const Descriptor input(::open(file.c_str(), O_RDONLY | O_CLOEXEC));
  if (!input) throw BadInput("{}: {}", file.string(), errno_text());
  std::string bytes;
  std::array<char, 65536> block{};
  while (bytes.size() <= max_file_size) {
    const ssize_t size = ::read(input.get(), block.data(), block.size());
    if (size == 0) break;
    if (size < 0 && errno != EINTR) throw BadInput("{}: {}", file.string(), errno_text());
    if (size > 0) bytes.append(block.data(), static_cast<std::size_t>(size));
  }
  return bytes;
}

std::size_t parse_mtu(std::string_view text) {
  const std::int64_t mtu = parse_whole_number(text);
  if (mtu < 576 || mtu > 9000) throw BadInput("{} is not between 576 and 9000", mtu);
  return static_cast<std::size_t>(mtu);
}

bool parse_is_required(std::string_view text) {
  const std::string word = to_lower(text);
  if (word != "auto" && word != "required")
    throw BadInput("{} is neither auto nor required", in_quotes(text));
  return word == "required";
}

Value section_of(const Fields& fields, std::string_view key) {
  const Entry* entry = fields.find(key);
  return entry == nullptr ? Value{} : entry->value;
}

}  // namespace

Topology load_topology(const std::filesystem::path& file, ClipFiles clip_files) {
  return parse_topology(read_topology_bytes(file), file, clip_files);
}

Topology parse_topology(std::string_view bytes, const std::filesystem::path& file, ClipFiles clip_files) {
  if (bytes.size() > max_file_size) {
    throw BadInput("{}: larger than the {}MiB that a topology may have", file.string(), max_file_size >> 20);
  }
  const std::string text = decode_text(bytes);
  Faults faults(file.string(), text);
  const Document document = parse_document(text, faults);
  if (document.root.kind != Value::Kind::map) {
    faults.add(0, "not a topology, which is a map with the keys version, clips, nodes and requests");
    faults.throw_if_any();
  }
  const Source source{document, faults};
  const Fields fields(source, document.root, "a topology", topology_keys);
  if (const auto version = fields.get("version", parse_whole_number); version && *version != 1) {
    fields.fault("version", fmt::format("version: this dmcast reads version 1, not {}", *version));
    faults.throw_if_any();
  }
  fields.require("nodes", "a topology needs \"nodes\", one of them with \"role: server\"");

  Topology topology;
  topology.folder = std::filesystem::absolute(file).parent_path();
  topology.objective = fields.get("objective", parse_objective).value_or(topology.objective);
  topology.mtu = fields.get("mtu", parse_mtu).value_or(topology.mtu);
  topology.requires_encryption = fields.get("encryption", parse_is_required).value_or(false);
  topology.guide = fields.get("guide", parse_web_url).value_or("");
  topology.library = read_library(source, section_of(fields, "library"), topology.folder, clip_files);
  auto clips = entries_of(source, section_of(fields, "clips"), "clips");
  topology.clips = read_clips(source, clips, topology.folder, clip_files);
  add_library_clips(source, section_of(fields, "requests"), clip_files, topology, clips);
  auto nodes = entries_of(source, section_of(fields, "nodes"), "nodes");
  if (const Entry* section = fields.find("nodes")) topology.nodes = read_nodes(source, nodes, section->place);
  topology.requests = read_requests(source, section_of(fields, "requests"), topology,
                                    Names("node", nodes, faults), Names("clip", clips, faults));
  faults.throw_if_any();
  return topology;
}

}  // namespace dmcast::config
