#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "common/base/daily_hours.hpp"
#include "common/base/units.hpp"

/// A topology file as the user meant it: units converted, names resolved, the tree checked.
namespace dmcast::config {

/// Indexes into Topology::nodes and Topology::clips.
using NodeId = std::size_t;
using ClipId = std::size_t;

enum class Objective { total_memory, traffic, max_memory };

struct Streams {
  std::int64_t count = 0;

  auto operator<=>(const Streams&) const = default;
};
using Bandwidth = std::variant<Streams, BitRate>;
using Memory = std::variant<Duration, Bytes>;

/// When a request begins: an offset from the start of the run, or a date and time.
using Start = std::variant<Duration, WallTime>;

struct HostPort {
  std::string host;  ///< A name, or an address without brackets.
  std::uint16_t port = 0;

  bool operator==(const HostPort&) const = default;
};

/// Where a request's stream is pushed.
struct Push {
  enum class Protocol { rtp, udp };
  Protocol protocol = Protocol::rtp;
  HostPort address;

  bool operator==(const Push&) const = default;
};

/// How far a file is changed beyond what a transport stream needs.
struct Convert {
  bool web = false;       ///< Into what every phone and browser plays. The limits hold only with this.
  BitRate video_bitrate;  ///< Zero for no limit.
  int height = 0;         ///< Likewise.

  auto operator<=>(const Convert&) const = default;
};

/// What viewers and IPTV players are told of a clip. Any of it may be empty.
struct Labels {
  std::string title;
  std::string group;
  std::string logo;  ///< A URL.
  std::string guide_id;

  bool operator==(const Labels&) const = default;
};

/// A folder on the server, in which each video is a clip.
struct LibraryFolder {
  std::filesystem::path folder;  ///< As written; relative to Topology::folder.
  Convert convert{.web = true};

  bool operator==(const LibraryFolder&) const = default;
};

struct Clip {
  std::string name;
  std::filesystem::path file;  ///< As written; relative to Topology::folder. Empty if it has none.
  std::string live;            ///< The source's URL. Empty if it has none.
  std::optional<Duration> duration;
  std::optional<BitRate> bitrate;
  Duration keep{};  ///< How much of a live clip's past can be watched.
  Convert convert;
  Labels labels;
  /// Only a request names it, so it is to be found in the library. It has a `file` if the loader looked.
  bool in_library = false;

  bool operator==(const Clip&) const = default;
};

/// The link that a relay moves to when its parent dies.
struct Backup {
  NodeId parent = 0;
  std::optional<Bandwidth> bandwidth;  ///< Absent means unbounded.

  bool operator==(const Backup&) const = default;
};

inline constexpr Duration default_latency = 200ms;

/// What a relay keeps beyond its rings, and fetches ahead.
struct Store {
  Bytes disk;
  Duration read_ahead = 1min;
  std::vector<std::string> hold;  ///< Names of clips, or patterns as a shell has them.
  std::optional<DailyHours> fill_hours;
  std::optional<Bytes> monthly_data;

  bool operator==(const Store&) const = default;
};

struct Node {
  std::string name;
  std::optional<NodeId> parent;  ///< Absent on the server alone.
  std::optional<HostPort> address;
  std::optional<Bandwidth> bandwidth;  ///< Absent means unbounded.
  std::optional<Bandwidth> reserve;    ///< Never above `bandwidth`. A number of streams if that is one.
  std::optional<Memory> memory;        ///< Absent means unbounded.
  Duration latency = default_latency;  ///< Of the hop from the parent, and of the hop to its own viewers.
  bool latency_given = false;  ///< If not, `latency` is the least, and the hop from the parent may get more.
  std::optional<Backup> backup;
  Store store;
  /// The number of the credential with which it must join. Without one, the cluster's secret does too.
  std::optional<std::int64_t> credential;

  bool operator==(const Node&) const = default;
};

struct Request {
  std::string id;  ///< Unique, and safe as a file name. The loader makes one up where the file has none.
  NodeId at = 0;
  ClipId clip = 0;
  Start start;
  Duration delay{};  ///< Behind live; only on a live clip.
  std::optional<Push> to;
};

struct Topology {
  std::filesystem::path folder;  ///< Absolute: the one that holds the file.
  Objective objective = Objective::total_memory;
  std::size_t mtu = 1500;  ///< Of the narrowest path.
  bool requires_encryption = false;
  std::string guide;  ///< The URL of a programme guide. Empty if there is none.
  std::vector<LibraryFolder> library;
  std::vector<Clip> clips;
  std::vector<Node> nodes;  ///< The server first, and every parent before its children.
  std::vector<Request> requests;
};

}  // namespace dmcast::config
