#pragma once

#include "config/fields.hpp"
#include "config/load.hpp"

/// The readers of a topology's sections. Each reports its faults and carries on.
namespace dmcast::config {

/// The keys that each kind of map takes. A test holds the JSON Schema to them.
inline const Keys topology_keys{"version", "objective", "mtu",   "encryption", "guide",
                                "library", "clips",     "nodes", "requests"};
inline const Keys clip_keys{"file",    "live",  "program", "duration", "bitrate", "keep",
                            "convert", "title", "group",   "logo",     "guide_id"};
inline const Keys library_keys{"folder", "convert"};
inline const Keys convert_keys{"video_bitrate", "height"};
inline const Keys node_keys{"role",   "parent",     "address",      "bandwidth", "reserve",
                            "memory", "latency",    "backup",       "disk",      "read_ahead",
                            "hold",   "fill_hours", "monthly_data", "credential"};
inline const Keys backup_keys{"parent", "bandwidth"};
inline const Keys request_keys{"id", "at", "clip", "start", "delay", "to"};

/// The most links between the server and a relay.
inline constexpr std::size_t max_tree_depth = 1000;

/// The key `convert` of a clip or a library's folder, if it is there and sound.
std::optional<Convert> read_convert(const Source& source, const Fields& fields);

std::vector<LibraryFolder> read_library(const Source& source, const Value& list,
                                        const std::filesystem::path& folder, ClipFiles clip_files);

/// Adds the clips that only requests name, and gives each an entry.
void add_library_clips(const Source& source, const Value& requests, ClipFiles clip_files, Topology& topology,
                       std::vector<Entry>& entries);

std::vector<Clip> read_clips(const Source& source, const std::vector<Entry>& entries,
                             const std::filesystem::path& folder, ClipFiles clip_files);

/// Also puts `entries` in the order of the result, which is that of Topology::nodes.
/// `section` is the place to blame if there is no server.
std::vector<Node> read_nodes(const Source& source, std::vector<Entry>& entries, Offset section);

std::vector<Request> read_requests(const Source& source, const Value& list, const Topology& topology,
                                   const Names& nodes, const Names& clips);

}  // namespace dmcast::config
