#pragma once

#include <set>

#include "server/ts/splitter.hpp"

namespace dmcast::server::ts {

/// Splits a program stream, as in .mpg and .vob files, whose tracks may begin at any point.
/// It describes each track as a PMT would.
class PsSplitter final : public Splitter {
 public:
  explicit PsSplitter(Listener listener) : listener_(std::move(listener)) {}

  void add(ByteView bytes) override;
  Findings finish() override;

 private:
  void take(ByteView packet);
  void take_map(ByteView packet);
  std::uint8_t type_of(std::uint8_t id, ByteView body) const;

  Listener listener_;
  ByteString pending_;
  bool mpeg1_ = false;
  std::map<std::uint8_t, std::uint8_t> mapped_types_;  ///< by stream id
  std::map<Pid, ProgramMap::Stream> streams_;
  std::set<Pid> unknown_video_;
  Findings findings_;
};

/// Stream types that no PMT has, for tracks that only a program stream carries.
inline constexpr std::uint8_t dvd_pcm_type = 0xf0;
inline constexpr std::uint8_t dvd_subtitle_type = 0xf1;
inline constexpr std::uint8_t camera_alaw_type = 0xf2;
inline constexpr std::uint8_t camera_mulaw_type = 0xf3;
inline constexpr std::uint8_t unknown_video_type = 0xf4;

}  // namespace dmcast::server::ts
