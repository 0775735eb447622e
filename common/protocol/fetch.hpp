#pragma once

#include <functional>
#include <variant>

#include "common/protocol/assignment.hpp"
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

/// Asks what the parent and the relays above it hold of a clip, from a position on.
struct Query {
  std::uint32_t id = 0;
  std::string clip;  ///< A digest.
  Duration from{};
  bool wants_index = false;
};

struct QueryAnswer {
  std::uint32_t id = 0;
  std::optional<ClipIndex> index;
  std::vector<Holding> holdings;
  /// Whether one of them holds all the rest, and the links from there have room for one more stream.
  bool can_serve = false;
  /// The first relay on the way up whose link is down, if any.
  std::string cut_off;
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
