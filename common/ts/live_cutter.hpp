#pragma once

#include "common/ts/live_clock.hpp"
#include "common/ts/program.hpp"
#include "common/ts/video.hpp"

namespace dmcast::ts {

/// Cuts a live transport stream into payloads, starting at a keyframe. Packets pass untouched, except that
/// each keyframe gets tables and parameter sets before it, and that the clock, the continuity counters and
/// the tables' versions run on when the source restarts.
class LiveCutter {
 public:
  using Output = std::function<void(ByteView payload, bool random_access)>;

  /// How long a payload waits to be filled. That is enough for an even source of 210 kbit/s.
  static constexpr Duration max_wait = 50ms;

  LiveCutter(std::size_t payload_size, Output output);

  /// Takes bytes that are cut anywhere.
  void add(ByteView bytes, Duration now);
  /// Sends what has waited too long.
  void tick(Duration now);
  /// Says that what follows does not continue what came before.
  void restart();
  /// The same, and forgets the tables, to follow this program from now on.
  void restart(ProgramChoice choice);

  /// Whether a keyframe has come since the last restart.
  bool flowing() const { return flowing_; }
  bool has_program() const { return program_.map().has_value(); }
  /// Whether frames have been arriving for this long without tables that say what they are.
  bool lacks_tables(Duration patience) const;
  /// What the stream's tables promise and it has not brought for this long, in words for the operator.
  std::vector<std::string> lacks(Duration patience) const;
  Duration stream_time() const { return clock_.elapsed(); }

 private:
  /// A table as we repeat it.
  struct Table {
    ByteString original;
    ByteString section;
    std::uint8_t counter = 0;
    Duration sent_at{};
  };
  /// Renumbers one PID's packets.
  struct Counter {
    unsigned shift = 0;
    std::optional<unsigned> last;
    bool joined = false;  ///< to what came before the last restart
  };

  struct Arrival {
    Duration at{};
    bool scrambled = false;
  };

  void await_keyframe();
  void take(ByteView bytes);
  void take_table(ProgramFollower::Table which);
  void update(Table& table, const ByteString& original);
  void retime(TsBytes& bytes, const TsPacket& packet);
  void examine(const TsPacket& packet);
  void release_held(bool keyframe);
  void insert_parameters(std::size_t at, const ByteString& parameters);
  void begin_random_access();
  void pass(TsBytes bytes);
  void emit_table(Table& table, Pid pid);
  void emit(const TsBytes& bytes);
  void flush();

  std::size_t payload_size_;
  Output output_;
  Duration now_{};
  PacketFinder finder_;
  ProgramFollower program_;
  LiveClock clock_;
  Table pat_;
  Table pmt_;
  std::map<Pid, Counter> counters_;
  bool flowing_ = false;
  Duration program_since_{};
  std::optional<Duration> tableless_since_;
  std::map<Pid, Arrival> arrivals_;
  Duration last_random_access_ = -forever;

  ProgramMap::Stream leader_;  ///< The track at whose frames players start.
  std::optional<VideoScanner> scanner_;
  /// The packets since a picture began, until its headers tell whether it is a keyframe.
  std::vector<TsBytes> held_;
  ByteString held_pes_;
  Duration held_since_{};
  unsigned added_packets_ = 0;  ///< to the held ones, for parameter sets

  ByteString payload_;
  Duration payload_since_{};
  bool payload_random_access_ = false;
};

}  // namespace dmcast::ts
