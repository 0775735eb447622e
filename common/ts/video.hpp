#pragma once

#include <map>
#include <optional>

#include "common/ts/frame.hpp"

namespace dmcast::ts {

inline constexpr std::uint8_t start_code[] = {0, 0, 0, 1};

/// What the headers at the front of a coded picture say.
struct Picture {
  bool keyframe = false;       ///< A decoder can start here.
  bool idr = false;            ///< H.264: nor does any later picture refer to one before it.
  bool intra = false;          ///< H.264: it refers to no other picture, though later ones may reach past it.
  bool bidirectional = false;  ///< It may be a B-frame, shown before a picture that was decoded earlier.
  bool delimited = false;      ///< It has the access unit delimiter that a TS needs, or needs none.
  bool has_parameters = false;       ///< It repeats all of the parameter sets.
  std::size_t parameters_at = 0;     ///< Where parameter sets belong.
  std::optional<int> display_index;  ///< MPEG-1 and MPEG-2: counts pictures in display order.
};

/// Reads the headers of a video track in start-code form, and remembers its parameter sets.
class VideoScanner {
 public:
  explicit VideoScanner(Codec codec) : codec_(codec) {}

  /// Takes a picture, or just its beginning if not `whole`. Nothing if the picture's own data has not begun.
  std::optional<Picture> scan(ByteView bytes, bool whole = true);

  /// The parameter sets in force, with their start codes.
  ByteString parameters() const;

  /// Gives a scanned picture its delimiter and, if it is a keyframe, the parameter sets.
  void complete(const Picture& picture, ByteString& bytes) const;

 private:
  struct Scan;
  /// Each takes what follows a start code.
  void read(ByteView unit, Scan& scan);
  void read_h264(ByteView unit, Scan& scan);
  void read_h265(ByteView unit, Scan& scan);
  void read_mpeg2(ByteView unit, Scan& scan);
  void read_mpeg4(ByteView unit, Scan& scan);
  /// `rank` orders the kinds of parameter set: each depends on those of lower rank.
  void remember(std::uint32_t rank, std::uint32_t id, ByteView unit, Scan& scan);

  Codec codec_;
  std::map<std::pair<std::uint32_t, std::uint32_t>, ByteString> parameters_;
  int group_start_ = 0;
  int pictures_ = 0;
};

}  // namespace dmcast::ts
