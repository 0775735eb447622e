#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "common/protocol/assignment.hpp"
#include "common/protocol/clip_details.hpp"
#include "common/protocol/clip_info.hpp"
#include "common/protocol/convert.hpp"
#include "common/protocol/counts.hpp"
#include "common/protocol/store.hpp"

/// What a node and the planner say to each other. docs/protocol.md has the conversation.
namespace dmcast::protocol {

/// Rises only when an old peer could no longer be understood. New fields and message types do not count:
/// a reader ignores what it does not know, and a field that is absent has its default.
inline constexpr int protocol_version = 1;

struct Hello {
  int protocol = protocol_version;
  std::string name;
  bool server = false;
  /// The cluster whose clock the node has been following, and that clock, for a planner that has restarted.
  std::string cluster;
  ClusterTime time;
  /// What it can do beyond version 1 of the protocol, in the words of `feature`.
  std::vector<std::string> features;
  std::string version;     ///< Of the program.
  std::uint64_t term = 0;  ///< The highest that a planner of that cluster has told it.
};

namespace feature {
/// After its first configuration on a link, it takes deltas.
inline constexpr std::string_view deltas = "deltas";
/// It takes peers.
inline constexpr std::string_view encryption = "encryption";
}  // namespace feature

struct Welcome {
  std::string cluster;
  /// The node's `address` in the topology, if it has one.
  std::string host;
  std::uint16_t port = 0;
  /// Rises each time another planner becomes the active one.
  std::uint64_t term = 0;
};

struct Rejected {
  std::string why;
};

/// A node pings this often, which both keeps its clock and shows that it lives; less often while it has no
/// stream, and least if nobody else depends on it either.
inline constexpr Duration ping_interval = 500ms;
inline constexpr Duration idle_ping_interval = 2s;
inline constexpr Duration idle_leaf_ping_interval = 6s;

struct Ping {
  Duration sent{};  ///< On the node's monotonic clock.
  Duration interval = ping_interval;
  Duration round_trip{};  ///< Of earlier pings.
};

/// How much longer a silence may last on a link with that round trip: TCP needs a few to get over a loss.
constexpr Duration silence_allowance(Duration round_trip) {
  return 6 * std::clamp<Duration>(round_trip, 0s, 2s);
}

struct Pong {
  Duration sent{};
  ClusterTime time;
};

struct Ready {
  /// Differs each time the daemon starts, and so tells the planner whether its rings are empty.
  std::string incarnation;
  Endpoint media;
  std::string rtsp;
  std::string http;
  /// The requests of the unbooked viewers who are still here.
  std::vector<std::string> visits;
  /// Where its children fetch segments, if it has a store.
  std::optional<Endpoint> fetch;
};

struct ClipEntry {
  std::string name;
  /// For Course::clip. Empty until the clip is ready.
  std::string key;
  bool live = false;
  Duration length = forever;
  std::uint64_t packets = 0;
  std::string digest;
  /// For the server alone: a file as the topology names it and the topology's folder, or a live URL.
  std::string source;
  std::string folder;
  Duration keep{};  ///< How much of a live clip's past can be watched.
  ClipDetails details;
  /// These two are for the server alone too. It is the server that says which clips a library has.
  Convert convert;
  bool in_library = false;
};

/// A folder in which each video is a clip.
struct LibraryFolder {
  /// As in ClipEntry: the folder as the topology names it, and the topology's own folder.
  std::string source;
  std::string folder;
  Convert convert;

  bool operator==(const LibraryFolder&) const = default;
};

/// The key of a stored clip with this digest, or of a live clip if that is empty.
std::string clip_key(const std::string& name, const std::string& digest);

struct Configuration {
  std::uint64_t version = 0;
  /// Whether the run has begun. Until then no request is known, and none is refused.
  bool running = false;
  std::size_t payload_size = max_payload_size;
  /// Rises with each reload, upon which the server looks at its files again.
  std::uint64_t reloads = 0;
  std::vector<ClipEntry> clips;
  Assignment assignment;
  /// If the assignment is a delta, `clips` has only those that are new or changed, and this names those that
  /// are gone.
  std::vector<std::string> removed_clips;
  /// A delta leaves it out if it has not changed.
  std::optional<StoreSettings> store;
  std::string guide_url;  ///< Of a programme guide in XMLTV, for IPTV players.
  /// For the server alone, and whole in a delta too.
  std::vector<LibraryFolder> library;
  /// Likewise: clips that someone is waiting for, and that are to be prepared first, in this order.
  std::vector<std::string> wanted_clips;
};

struct Applied {
  std::uint64_t version = 0;
};

struct ClipReport {
  std::string name;
  std::string source;
  std::optional<ClipInfo> info;  ///< Once a file is prepared.
  std::string trouble;           ///< Why a file cannot be prepared, or a live source is silent.
  bool withdrawn = false;        ///< Nor is an earlier preparation of the file still open.
  /// Once a file is prepared. The planner keeps what it has of `info` and of these while they are absent.
  std::optional<ClipDetails> details;
  std::vector<std::string> notes;   ///< With the details: what of the file its viewers do not get.
  std::optional<double> preparing;  ///< The fraction done, while the file is prepared or waits for that.
  bool in_library = false;          ///< The clip is added if the planner lacks it,
  bool gone = false;                ///< or removed.
};

/// What an unbooked viewer wants, from now on.
struct PlayRequest {
  std::string clip;
  Duration position{};
  bool exact = false;  ///< It resumes after a pause, and so needs no keyframe.
  Duration delay{};    ///< Behind live.
};

/// Answered by a configuration that has an output for the request, or by Declined.
struct Admit {
  std::string request;
  PlayRequest wish;
  /// What the relay, and those above it, have of the rest of the clip.
  std::vector<Holding> holdings;
  /// An earlier request of the same viewer. It ends if this one fits in its place, and otherwise goes on.
  std::string replaces;
};

struct Declined {
  std::string request;
  std::string why;
  std::optional<Duration> retry_after;
};

struct Leave {
  std::string request;
};

/// The operator has cancelled an unbooked viewer. The node may be serving it without the planner's output.
struct Revoke {
  std::string request;
};

/// A viewer's ring lacks packets that its relay cannot fetch, so it asks to go on from that position, now.
/// Answered by a configuration with another output for the request, or by Declined, and then the viewer keeps
/// the one that it has.
struct Rewind {
  std::string request;
  Duration position{};
};

/// An address that a node pushes to, and to which its kernel has refused datagrams.
struct FailedPush {
  Endpoint to;
  std::uint64_t datagrams = 0;
  std::string why;
};

/// How a node's links to its neighbours fare.
struct LinkStatus {
  /// Encrypted datagrams that were dropped: changed on the way or under an unknown key, or seen before.
  std::uint64_t forged = 0;
  std::uint64_t replayed = 0;
  bool by_tcp = false;  ///< No UDP passes to its parent, so streams come by the fetch link.
  /// What the link from its parent carried when it was last congested, if that was well below its
  /// `bandwidth`.
  std::optional<BitRate> measured_rate;
  bool lacks_bbr = false;  ///< For the fetch links of its children.
};

struct Status {
  EngineStatus engine;
  std::uint64_t kernel_drops = 0;
  std::uint64_t send_failures = 0;
  Bytes receive_buffer;
  bool buffer_clamped = false;
  Duration clock_offset{};  ///< The cluster's clock less this machine's wall clock.
  /// Since the status before.
  std::vector<ViewerReport> deliveries;
  /// The requests whose clients are waiting for the run to begin.
  std::vector<std::string> collectors;
  /// Since the status before.
  std::vector<FailedPush> failed_pushes;
  /// The viewers' streams that are due, and have had nothing to send for some seconds.
  std::vector<StreamId> starving;
  std::optional<StoreStatus> store;
  LinkStatus link;
  /// Whatever else harms viewers or keeps them waiting, in words for the operator.
  std::vector<std::string> warnings;
};

/// Of a type that a later release has added.
struct Unknown {};

using Message = std::variant<Unknown, Hello, Welcome, Rejected, Ping, Pong, Ready, Configuration, Applied,
                             ClipReport, Admit, Declined, Leave, Status, Rewind, Revoke>;

std::string encode(const Message& message);
/// Throws BadInput.
Message decode(std::string_view text);

}  // namespace dmcast::protocol
