#pragma once

#include <functional>

#include "common/ts/tables.hpp"

namespace dmcast::ts {

/// When a frame's bytes are sent, evenly, on the clock of its timestamps.
struct Slot {
  Duration from{};
  Duration to{};
};

/// Writes frames as a transport stream, cut into payloads of equal size but for the last.
/// A payload is due when its first TS packet is, and each PCR is the time of the packet that holds it.
class Muxer {
 public:
  using Output = std::function<void(ByteView payload, Duration due, bool random_access)>;

  static constexpr Duration max_pcr_gap = 90ms;
  static constexpr Duration min_random_access_gap = 500ms;

  /// Track 0 leads: it carries the PCR, and players start at its keyframes.
  Muxer(std::vector<TrackFormat> tracks, std::size_t payload_size, Output output);

  /// Slots do not overlap and times are not negative. The first frame is a keyframe of track 0.
  void write(const Frame& frame, Slot slot);
  void finish();

 private:
  void keep_clock_until(Duration time);
  void write_pcr(Duration time);
  void write_tables(Duration time);
  void repeat_tables(Duration time);
  void pad();
  void emit(const TsBytes& packet, Duration time);
  void flush();

  std::vector<TrackFormat> tracks_;
  std::size_t payload_size_;
  Output output_;
  ByteString pat_;
  ByteString pmt_;
  ByteString sdt_ = make_sdt();

  std::uint8_t pat_counter_ = 0;
  std::uint8_t pmt_counter_ = 0;
  std::uint8_t sdt_counter_ = 0;
  std::vector<std::uint8_t> counters_;
  std::optional<Duration> last_pcr_;
  Duration last_tables_{};
  Duration last_sdt_ = -forever;
  Duration last_random_access_ = -forever;
  Duration now_{};

  ByteString pes_;
  ByteString payload_;
  Duration payload_due_{};
  bool payload_random_access_ = false;
};

}  // namespace dmcast::ts
