#pragma once

#include <optional>

#include "common/ts/frame.hpp"

/// From the form in which MP4, Matroska and FLV store a frame to the form that a transport stream carries.
namespace dmcast::ts {

/// H.264 or H.265 whose units each follow their length.
struct LengthPrefixed {
  /// From an avcC or hvcC record. Nothing if it is damaged.
  static std::optional<LengthPrefixed> parse(Codec codec, ByteView record);

  /// Leaves out a unit that runs past the end.
  ByteString to_start_codes(ByteView sample) const;

  int length_bits = 32;
  ByteString parameters;  ///< with start codes
};

/// AAC without headers.
struct RawAac {
  /// From an AudioSpecificConfig. Nothing if an ADTS header cannot say the same.
  static std::optional<RawAac> parse(ByteView config);
  /// From a frame that has its header.
  static std::optional<RawAac> of_adts(ByteView frame);

  ByteString to_adts(ByteView frame) const;
  Duration frame_length() const;

  unsigned profile = 0;
  unsigned rate_index = 0;
  unsigned channel_layout = 0;
};

/// An Opus packet behind the control header that a transport stream needs.
ByteString frame_opus(ByteView packet);
Duration opus_length(ByteView packet);

/// Whether a frame that was announced as AC-3 is E-AC-3.
bool is_enhanced_ac3(ByteView frame);

}  // namespace dmcast::ts
