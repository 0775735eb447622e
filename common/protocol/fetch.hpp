#pragma once

#include <functional>
#include <variant>

#include "common/protocol/assignment.hpp"
#include "common/protocol/clip_details.hpp"
#include "common/protocol/datagram.hpp"
#include "common/protocol/store.hpp"

/// What a relay and its parent say on the fetch link, which the relay dials. docs/protocol.md has the
/// conversation.
namespace dmcast::protocol {

/// In the order in which a link carries them.
enum class Urgency {
  reserved,  ///< The plan has room for it, and it is sent at its turn.
  overdue,   ///< A viewer needs it now, but it has only spare bandwidth.
  read_ahead,
  fill
};

/// Asks for packets. They come with the fetch's id as their stream, and are followed by FetchEnded.
struct Fetch {
  StreamId id = 0;
  /// Its clip is a digest, and it runs to the end of the segment in which it begins.
  Schedule course;
  Urgency urgency = Urgency::reserved;
  Duration lead{};
  BitRate max_rate;  ///< On the wire; zero for no limit.
  /// The link has no limit, so what is late may be sent at once.
  bool unlimited = false;
};

struct FetchCancel {
  StreamId id = 0;
};

struct FetchEnded {
  StreamId id = 0;
  bool whole = false;
};

/// A question for the parent, which passes it up if it must.
struct Query {
  enum class Subject {
    holdings,      ///< What it and the relays above hold of the clip with that digest, from a position on.
    live_listing,  ///< Where the live clip with that key can be cut, from a position on.
    attachment     ///< The content of the one whose id is in `clip`.
  };

  std::uint32_t id = 0;
  std::string clip;
  Duration from{};
  bool wants_index = false;
  Subject subject = Subject::holdings;
};

/// The server has this much of every live clip's past, whatever its `keep`.
inline constexpr Duration least_live_past = 1min;

/// The past of a live clip, as far as the server has it, in stretches that each begin with a keyframe.
struct LiveListing {
  Duration oldest{};  ///< The beginning of the first that can still be had.
  std::uint64_t first_number = 0;
  std::uint64_t silences_before = 0;
  Duration begin{};
  /// Of each stretch in turn. A negative one is no stretch, but a time in which the source was silent.
  std::vector<Duration> lengths;

  bool has_picture = false;
  std::vector<SoundTrack> sounds;
  BitRate peak_rate;
};

struct QueryAnswer {
  std::uint32_t id = 0;
  std::optional<ClipIndex> index;
  std::vector<Holding> holdings;
  /// Whether one of them holds all the rest, and the links from there have room for one more stream.
  bool can_serve = false;
  /// The first relay on the way up whose link is down, if any.
  std::string cut_off;
  std::optional<LiveListing> listing;
  /// It follows the JSON and a line break, as it is.
  std::string attachment;
};

/// Sent while anything is awaited, and returned.
struct KeepAlive {};

/// Asks for the packets that are due from `from` up to `until`, to fill a gap in a ring. They come at once,
/// as a fetch's do, from the nearest node that has them.
struct Backfill {
  static constexpr Duration longest = 500ms;

  StreamId id = 0;
  std::string clip;  ///< A key.
  Duration from{};
  Duration until{};
};

struct BackfillHandlers {
  std::function<void(const Packet& packet)> on_packet;
  /// The last call. If it was not `answered`, asking again may help.
  std::function<void(bool answered)> on_ended;
};

/// Says whether the parent is to send its datagrams by this link, since UDP does not pass.
struct Tunnel {
  bool open = false;
};

using FetchMessage =
    std::variant<KeepAlive, Fetch, FetchCancel, FetchEnded, Query, QueryAnswer, Backfill, Tunnel>;

/// A datagram that goes by the link in place of UDP.
struct Tunnelled {
  ByteView datagram;
};

/// A frame is its length in four bytes, and then a message in JSON, a packet with its header, or a zero and a
/// tunnelled datagram.
inline constexpr std::size_t frame_header_size = 4;
std::string encode_frame(const FetchMessage& message);
void append_frame(std::string& frames, const HopPacket& hop);
void append_frame(std::string& frames, const Datagram& tunnelled);

class FrameReader {
 public:
  static constexpr std::size_t largest_frame = std::size_t{16} << 20;

  using Frame = std::variant<FetchMessage, HopPacket, Tunnelled>;

  void add(std::string_view data);
  /// The next frame, once it is whole. A payload stays valid until add() is called. Messages of a type that a
  /// later release has added are passed over. Throws BadInput.
  std::optional<Frame> next();

 private:
  std::string data_;
  std::size_t used_ = 0;
};

}  // namespace dmcast::protocol
